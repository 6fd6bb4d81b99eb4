"""The min-cost flow solver, and the networks and residual graphs around it.

Start with ``solver``, which chooses among three augmentation methods: ``successive_shortest_paths``, ``primal_dual``
and ``bidirectional_dijkstra``. They share ``adjacency`` and ``scratch``. ``transportation_network`` builds the solver's
input from row and column counts. For one column per row, ``bipartite_network`` defines the optimum, from which
``residual_graph`` and ``rounding_error`` derive the regrets and their error bound.

Terms:

- *excess*: the supply of a node plus its inflow minus its outflow. A *source* has excess > 0, and a *sink* has < 0.
- *line*: a row or a column of the cost matrix. Its *counts* bound its number of selected pairs, the *load*.
- *hub*: the extra node that supplies or absorbs the flow of each line above its lower count.
- *move*: the residual edge that reassigns one row to another column.
- *regret*: the increase in the optimal total when a pair is forced into the solution.
- *price*: the potential of a column.
- *work*: the number of arcs read. A *slice* is the work between two deadline checks.
"""
