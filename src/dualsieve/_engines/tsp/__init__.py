"""The travelling salesman problem.

Start with ``branch_and_bound``. It takes its incumbent from ``local_search``, and its bounds and forced totals from
``one_tree``.

Terms:

- total: the length of a tour. The forced total of an edge bounds the totals of the tours that use the edge.
- required: an edge that is fixed to 1. An edge that is fixed to 0 is removed from the edge list.
- cutoff: the maximum total that improves on the incumbent. The search is settled once its dual bound exceeds it.
- target: the upper bound in the Polyak step size, usually the total of the incumbent.
- regret: the increase in the 1-tree bound from forcing an edge.
"""
