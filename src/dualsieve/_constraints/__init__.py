"""The public constraint classes: validation, labels, shapes, objective sense and results. Contains no algorithms.

Terms:

- choice: a binary variable, such as a pair, an arc or an item. Its flat index is its index in the flattened costs.
- total: the objective value of a solution. A ``bound`` argument is an inclusive cutoff on the total.
- forced and banned total: the best total with a choice fixed to 1, and fixed to 0. These are the marginals, not duals.
- forbidden, required: fixed to 0 by an infinite cost, and fixed to 1 by ``restrict``.
- limit: a linear side constraint from ``subject_to``, with the coefficients ``uses``. A soft limit has a penalty.
- part: one of the constraints that ``stack`` or ``concatenate`` combines.
- engine: the solver for one structure. It minimises over flat indices, and knows no labels.
- units: the sign and scale that convert the user's costs to the engine's costs, which are integers where possible.
- view: an engine with the labels and units that convert its output to public results.
- cancellation: a bound on the amount by which a solution's sum of absolute costs exceeds its absolute total.
- net cost: the cost of a pair minus the costs of leaving its row and its column unmatched.
- compression: an equivalent problem with smaller big-M costs, whose totals float64 can resolve.
"""
