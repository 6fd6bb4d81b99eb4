"""The 0/1 knapsack problem, solved by dynamic programming over changes to the greedy solution.

Start with ``moves``. ``search`` finds an optimum, and ``flip_bounds`` computes the marginals. Both use ``states``.

- move: the addition or removal of one item, relative to the greedy solution. Its weight is the signed change in size.
- rate: the dual value of the capacity constraint.
- core: the moves with the smallest reduced costs.
- state: the weight and cost of a set of moves. A ``SearchState``, in contrast, holds the incumbent and the dual bound.
- flipped total: the best total of the solutions that differ in one given item from a reference solution.
- cutoff: the maximum total that is still of interest. ``threshold`` in a search is the equivalent sum of reduced costs.
"""
