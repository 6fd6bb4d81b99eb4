"""Engine-independent algorithms: anytime filtering, propagation, ranking and explanations.

Terms that the modules assume:

- choice: a binary variable. ``selected`` lists the choices with value 1, and the total is their objective value.
- marginals: the optimal totals with a choice forced (fixed to 1) or banned (fixed to 0). They are not duals.
- bound: the caller's maximum total. A threshold is a bound that is loosened by the rounding tolerance.
- domains: the masks ``keep`` and ``mandatory``, of the choices in some and in every solution within the bound.
- decision: ``choice`` to force that choice, or the negative number ``~choice`` to ban it.
- witness: a solution within the bound that proves a choice can be selected, or omitted.
- cancellation: how far a sum of absolute costs can exceed the absolute total. Rounding tolerances grow with it.
"""
