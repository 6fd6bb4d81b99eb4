"""Pricers for knapsack, decision-diagram and generic blocks.

A pricer minimises each of its blocks under the Lagrangian costs. A diagram is a layered DAG with one path per solution
of a block. ``_decomposition`` defines the other terms.
"""
