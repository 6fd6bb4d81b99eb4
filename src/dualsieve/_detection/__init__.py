"""Structure detection: from the rows of a ``LinearModel`` to a ``BlockDecomposition``.

Start with ``detectors``. The modules use these terms:

- Boolean: an integer column with bounds in [0, 1]. Unlike a binary column, it may be fixed.
- literal: a Boolean or its negation.
- choice: a binary decision of a block. It is selected when a given column takes a given value.
- cardinality row: a row that bounds the number of true literals in a set.
"""
