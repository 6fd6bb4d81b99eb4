"""Incremental propagation of a flow constraint with one column per row.

Start with ``incremental_filter``, which calls the kernel in ``propagation`` on the arrays of ``store``. That kernel
applies ``decisions``, reoptimizes with ``augmenting_path``, and filters the residual edges with ``moves``.

Terms:

- *choice*: a binary variable, here the flat index of a (row, column) pair.
- *entry*: the index of an allowed pair in the network arrays. It is *active* until the pair is removed.
- *decision*: c to require choice c (fix it to 1), or ~c to remove it (fix it to 0).
- *hub*: the extra node that absorbs the flow of all columns. The *load* of a column is its number of rows.
- *gap*: the bound on the total minus the optimal total.
- ``max_duals``: the number of dual solutions that one propagation may use for reduced-cost filtering.
"""
