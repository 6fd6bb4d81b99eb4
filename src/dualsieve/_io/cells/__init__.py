"""Locale-aware parsing of cell text as numbers and times.

Terms:

- block: a ``Sheet`` of the cells that are parsed together, with one decimal style and one unit.
- noun: what error messages call a value of the block, such as "cost", "count" or "use".
- literal: a number in Python syntax. The option ``literal`` is unrelated: it accepts suspect cells as written.
- missing-value marker: text that means "not available", such as "n/a" or a value of the option ``missing``.
"""
