"""Exact solver for side-constrained flows: each solution is the Lagrangian optimum plus a set of residual cycles.

Start with ``exact_solver``, which optimises, and then ``witness_search``, which filters. Both search a
``neighbourhood``: the residual ``graph``, its ``simple_cycles``, their ``combinations``, and a ``kd_tree`` on those.
``engine`` is the base class through which an engine provides its residual graph.

Terms:

- *choice*: a binary variable. To *flip* it is to change its value from that in ``base``, the Lagrangian optimum.
- *weight*: the reduced Lagrangian cost of an edge, or the sum over the edges of a cycle or a set of cycles.
- *regret*: the minimum weight of a solution that flips a choice.
- *gap*: the maximum weight of a solution within the cutoff. *radius*: the maximum weight that one round searches.
- *light*: of weight at most ``light_weight``. A solution is a *heavy set* of cycles plus a light *complement*.
- *witness*: a solution within the cutoff that flips a given choice.
- ``rows``: the side constraints. The *activity* of a side constraint is the value of its left-hand side.
- *work*: estimated running time in steps (see ``tuning``). Constants added to ``work`` are steps per operation.
"""
