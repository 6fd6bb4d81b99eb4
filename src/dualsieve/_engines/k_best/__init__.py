"""Enumeration of flows in order of cost.

For a dense matching, start with ``dense_matchings``, which runs ``cycle_enumeration`` on growing cores. All other
flows, and the fallback for dense ones, are ranked by partitioning, whose subproblems ``second_best`` solves.

Terms:

- *choice*: a binary variable, here the flat index of a (row, column) pair.
- *regret*: the increase in the optimal total when a pair is forced, or the increase to the second-best solution.
- *core*: the pairs whose regret is at most a threshold, the *gap*. A row is *movable* if it has a pair in the core.
- *hub*: the residual node that represents all columns without a row.
- *ranking*: enumeration in order of cost. *Partitioning* ranks by splitting each subproblem on one choice.
"""
