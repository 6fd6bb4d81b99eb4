"""Reduced-cost fixing for general MIPs, as strong as probing the LP relaxation.

Start with ``fix``, then ``probing``. The modules use these terms:

- cutoff: the worst objective value to keep, in the model's objective sense and including the offset.
- threshold: the cutoff as an upper bound on ``costs @ x`` of the minimisation model, including a tolerance.
- step: the granularity of the objective. Any two objective values differ by a multiple of the step.
- box: a lower and an upper bound for each column.
- system: a ``LinearRows``. The sides of a row are the lower and upper bounds on its activity.
- prices: row duals and their reduced costs, with bounds on the rounding errors.
- witness: an LP point within the threshold that attains a column bound. A bound without a witness is undecided.
"""
