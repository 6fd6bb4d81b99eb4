"""Layout of timelines and graphs as geometric primitives, rendered by both Matplotlib and the HTML report.

A choice is a binary variable, identified by its flat index. Its regret is the loss in objective value when it is fixed
to 1. A scene holds the boxes, lines and texts of one figure. All lengths are in typographic points.
"""
