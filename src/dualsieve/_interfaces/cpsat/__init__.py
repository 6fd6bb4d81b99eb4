"""The CP-SAT interface: detect a relaxation in a model, and solve the model on the choices that it cannot filter.

Start with ``solver``. ``detection`` builds the relaxation, ``core_search`` schedules the runs, and ``runner`` calls
CP-SAT.

- reference, literal: CP-SAT's signed variable index. ``~v`` negates variable v, so ``max(r, ~r)`` is the variable of r.
- block: one detected structure, such as a circuit or an automaton, with the variable and value of each of its choices.
- native search: dualsieve's own search, as opposed to a run of CP-SAT.
- trial: a run on a small core that has a timeout, and may end without a proof.
- ``chosen``: a solution of the relaxation, as a mask over the choices.
"""
