"""Linear assignment on dense matrices.

Start with ``jonker_volgenant``, the solver. ``candidate_lists`` speeds it up on large matrices, and ``auction`` gives
it a warm start when augmenting paths are long. ``dense_marginals`` computes all regrets from its optimum, and
``small_matrix`` does both jobs with the minimum Python overhead. The engines that call these are in
``transportation.matching_engines``.

Terms:

- *potential*, *price*: the dual value of a column. The reduced cost of a pair is cost - row dual - potential.
- *free* column: a column to which no row is assigned. ``column[i]`` is the column of row i, or -1.
- *regret*: the increase in the optimal total when a pair is forced into the solution.
- *marginals*: the optimal total with each pair forced, and with each selected pair banned. They are not duals.
- *work*: the number of costs read.
"""
