"""The algorithms. An engine minimises over unlabelled flat choice indices; ``engine.py`` defines the interface.

Terms that all engines use:

- choice: a binary variable, such as an arc, an item or a (row, column) pair. The cost ``inf`` forbids it.
- selected: the indices of the choices that are 1 in a solution. In a ``SearchState``, that solution is the incumbent.
- total: the objective value of a solution, which is the sum of its costs and of any penalties.
- forced total, banned total: the minimum total with one choice fixed to 1, and with that choice fixed to 0.
- marginals: the forced and banned totals of all choices. They are not dual values.
- domains: the result of filtering against a bound on the total. ``keep`` is the mask of the choices that may be 1, and
  ``mandatory`` is the mask of the choices that must be 1.
- decision: an integer. ``c`` fixes choice c to 1, and ``~c`` fixes it to 0.
- witness: a solution that proves that a choice can take a value within a bound.
- core: the choices with the smallest reduced costs or forced totals, to which a search is restricted.
- side row: a linear constraint added to an engine's structure. The public name is "limit". In contrast, a parameter
  ``limits`` is a ``SolveLimits``, which restricts the time and the number of dual solutions.
- stack: a product of independent engines, which are its parts.
- cancellation: the amount by which the sum of a solution's absolute costs can exceed its absolute total.
- the paper: Claus, Cambazard, Apeloig and Hoppenot, cited in the README. Its Algorithm 1 is in ``lp/ac_by_lp.py``.
"""
