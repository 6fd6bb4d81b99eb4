"""Templates: workbooks written by ``dualsieve template`` and parsed by exact sheet and column names.

- job: the subcommand that a template is for, such as "assign".
- setting: a named value on the sheet "Settings".
- title: the name of a sheet as the workbook spells it. A key is a name after ``normalize_key``.
- conflict: two mutually exclusive choices.
- total: a row or column that sums the others, and so is not model data. In ``Goal``, the objective value.
"""
