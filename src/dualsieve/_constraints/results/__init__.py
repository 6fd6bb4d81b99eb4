"""The result types of the constraint methods. Every array with one entry per choice is shaped like the costs.

Terms, in addition to the terms of ``dualsieve._constraints``:

- regret: the absolute difference between the forced total of a choice and the optimum.
- witness: a solution that meets the bound and selects a given choice.
- activity, price: the left-hand side of a limit in a solution, and the limit's dual multiplier.
"""
