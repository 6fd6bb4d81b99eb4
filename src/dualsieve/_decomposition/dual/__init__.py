"""Dual solvers for the linking rows: subgradient method and column generation.

A dual solver maximises the Lagrangian bound of one node. ``_decomposition`` defines the other terms.
"""
