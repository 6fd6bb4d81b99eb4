"""File input and output: readers that build constraints, and atomic writers.

- choice: a binary variable, such as a pair, an arc or an item.
- counts: the bounds on the number of pairs that a row or a column of an assignment takes.
- limit: a linear side constraint. Its coefficients are its ``uses``.
- role: the meaning of a table's column or row, such as "cost" or "group".
- reading: one interpretation of an ambiguous file, with the keyword arguments that select it.
- note: one clause of the summary of how a file was parsed, which the ``report`` callback receives.
- head: a prefix of a file's text, from which the format is detected. In graph code, the end vertex of an arc.
"""
