"""Simple paths in graphs that may have cycles, but no negative cycle.

Start with ``engine``, which dispatches each query, then ``network`` and ``weighted_graph``, on which every algorithm
runs. Marginals are in ``walks``, ``replacement``, ``disjoint_pairs`` and ``ties``, arc consistency is in ``filtering``,
and the k best paths are in ``ranking``. The search through required arcs and vertices begins in ``path_search``.

Terms:

- total: the cost of a path. Outside ``engine`` and ``potentials``, costs are the non-negative reduced costs.
- marginals: the forced and the banned total of each arc, which are the optima with the arc fixed to 1 and to 0.
- waypoint: an arc or a vertex that a path must contain, encoded as a for arc a and as ~v for vertex v.
- limit, threshold: the maximum total of an acceptable path. In contrast, ``limits`` holds the deadline and work limits.
- supported, mandatory: an arc that is proven to lie on some path, and on every path, within the threshold.
- proven: a forced total that is known to be exact, and not only a lower bound.
- star, slot: adjacency lists in CSR format, and an index into them.
"""
