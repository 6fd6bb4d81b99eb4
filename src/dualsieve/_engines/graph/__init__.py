"""Shortest distances and cycles under non-negative weights, and the graph primitives that all engines share.

Start with ``structures``, which defines the edge lists, and ``cycles``, which dispatches between ``all_pairs`` for
dense graphs and ``return_distances`` for sparse ones. Those two use ``landmarks``, ``factorization``, ``phast``,
``envelope`` and ``floyd_warshall``. The primitives are ``dijkstra``, ``heap``, ``parent_pointers``, ``range_minima``
and ``connectivity``.

Terms:

- size: the number of nodes.
- landmark: a node h with known distances to and from all nodes, so that d(a, b) <= d(a, h) + d(h, b).
- dominated edge: an edge that is no shorter than the path between its ends via the landmark.
- slot: an index into concatenated adjacency lists. Node v has the slots ``starts[v]:starts[v + 1]``.
- work: an estimate of running time, in steps. A step is one relaxation of a distance.
- slice: the work that a kernel does between two deadline checks.
"""
