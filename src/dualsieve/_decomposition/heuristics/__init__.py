"""Primal heuristics for branch and price.

A heuristic is a generator that yields wherever it may be suspended. It offers each solution to the search state, which
keeps the best feasible solution as the incumbent. ``_decomposition`` defines the other terms.
"""
