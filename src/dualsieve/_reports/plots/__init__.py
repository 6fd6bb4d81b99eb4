"""Plots of an ``Answer``. Matplotlib is imported only when a plot is drawn.

A choice is a binary variable. Its regret is the loss in objective value when it is fixed to 1. The gap is the distance
of the user's bound from the optimum, and a choice is kept if its regret is at most the gap.
"""
