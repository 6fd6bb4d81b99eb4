"""Models of the applications, built from the data that ``_io`` parses, and the public ``read_*`` functions.

- choice: a binary variable. A total is an objective value.
- limit: a linear side constraint, whose coefficients are its ``uses``. ``SolveLimits`` is unrelated: it bounds time.
- reading: one interpretation of an ambiguous file, with the keyword arguments that select it.
- view: the internal side of a constraint, with its engine, its labelled choices and its units.
"""
