"""Interfaces to host solvers. Each host is imported lazily, on first use.

``dualsieve._engines`` defines choice, total, forced total and decision. Further terms:

- host: the third-party solver that runs the search.
- channel: a host variable, with the choice that each of its values represents.
- core: the choices with the smallest forced totals. A round solves the model on one core.
- outside bound: a lower bound on the total of every solution that selects a choice outside the core.
- ``constraint.view``: the constraint's engine, labels and units. ``view.units`` converts between the user's totals and
  the engine's totals, which are scaled and always minimised.
"""
