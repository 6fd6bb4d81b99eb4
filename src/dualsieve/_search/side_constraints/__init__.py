"""Side constraints on any engine: Lagrangian multipliers, Lagrangian marginals, and exact search.

Terms that the modules assume, in addition to the terms of ``_search``:

- limit: a side constraint, stored as a row with a lower and an upper side. ``limits`` alone is the ``SolveLimits``.
- base engine: the problem without the side rows. Under Lagrangian costs, it is the subproblem.
- state: the ``SideConstrainedState``. ``state.selected`` is the incumbent.
- cutoff: the maximum total that is still of interest. The state is settled once its dual bound exceeds the cutoff.
- enforced row: a lazy row that the search has added to its model. It need not be tight.
- quota: a limit that a flow network represents exactly.
- unit: one engine cost unit, in the user's units.
- work: a deterministic estimate of run time, in steps of about 10 ns.
"""
