"""MPS and LP files: strict readers that skip no input, and writers whose output solvers interpret identically.

- side: the lower or the upper bound of a row or a column.
- free row: a row with no finite side. In MPS it has type N, as the objective does.
- semi: a semi-continuous or semi-integer column, which is either 0 or within its bounds.
- generated file: a file that matches ``WRITER_SIGNATURE``, and so was written by a known program.
"""
