"""Min-cost flow engines for ``Assignment``, ``Cardinality`` and ``Intervals``.

Start with ``network_engine``, the base class. It has two subclasses:

- ``engine.FlowEngine`` assigns one column to each row. ``matching_engines`` and ``column_counts_engine`` specialise it.
- ``arc_engine.ArcEngine`` has one arc per choice. ``row_counts_engine``, ``quota_engine`` and ``interval_engine``
  specialise it, and ``bipartite_cycles`` and ``windowed_cycles`` compute regrets on their residual graphs.

``partial_matching_engine`` delegates to a matching engine on a matrix from ``padding``.

Terms:

- *choice*: a binary variable, which is a (row, column) pair or an interval. A *required* choice is fixed to 1.
- *line*: a row or a column of the cost matrix. Its *counts* bound its number of selected pairs.
- *regret*: the increase in the optimal total when a choice is *flipped*: forced if unselected, banned if selected.
- *marginals*: the optimal total with each choice forced, and with each selected choice banned. They are not duals.
- *gap*: the bound on the total minus the optimal total.
- *core*: the pairs whose regret is at most a threshold.
- ``limits`` holds the deadline, ``limit`` is a maximum regret, and the limits in ``quotas`` are side constraints.
"""
