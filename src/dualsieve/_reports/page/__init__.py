"""A self-contained HTML report that needs no network access.

A choice is a binary variable. Its forced and banned totals are the best objective values with the choice fixed to 1 and
to 0, and its regret is the distance of the forced total from the optimum. The plan is the optimal solution.
"""
