"""Branch and price for blocks coupled by linking rows: Dantzig-Wolfe bounds and filtering by block marginals.

Terms that the modules assume:

- choice: a binary variable. The total of a solution is its objective value, including penalties.
- limit: a side constraint. Its sides are its lower and upper bound. A soft side may be violated at a penalty.
- block: the choices of one pricing problem. A linking row is a row that no pricer enforces, so it is dualised.
- domain: for each choice at a node, ``OUT`` (fixed to 0), ``FREE`` or ``IN`` (fixed to 1).
- marginals: the optimal totals with a choice forced (fixed to 1) or banned (fixed to 0). They are not duals.
- regret: a forced or banned total minus the optimum. Here, the arrays ``forced`` and ``banned`` hold regrets.
- state: the ``SearchState``. ``state.selected`` is the incumbent, as the indices of its choices with value 1.
- cutoff: the maximum total that is still of interest. The state is settled once its dual bound exceeds the cutoff.
- objective unit: a common divisor of all totals, if there is one.
- resolution: the smallest difference between totals that the search treats as significant; at least one objective unit.
- work: a deterministic estimate of run time, in steps of about 10 ns.
"""
