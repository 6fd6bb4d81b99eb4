"""Parsers that convert a grid of cells to cost tables, graphs and intervals.

Terms (the ``sheets`` and ``cells`` packages define more):

- list: a table with one record per row. A matrix has one cell per (row, column) pair instead.
- role: the meaning of a column or row, such as "cost" or "start". An explicit role comes from an option.
- unassigned: without a role so far. This is unrelated to the assignment problem.
- count: a lower or upper bound on the number of pairs selected in one row or column of a cost table.
- use: the amount that a choice contributes to the total that a limit constrains.
- margin: a row or column of a matrix that holds no costs, but counts, limits, sums or identifiers.
- summary: a row or column that holds the sums or means of other rows or columns.
- group: the intervals that compete for one resource, such as a room.
- keywords: a string of space-separated words, which ``parse_keywords`` folds and splits.
- sample: the first rows of a table's body, from which column types are inferred.
"""
