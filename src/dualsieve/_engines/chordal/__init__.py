"""Stable sets in a chordal graph.

Start with ``elimination``, which computes the vertex order that all algorithms use, then ``reduced_costs`` and
``engine``. ``clique_filtering`` is the published method, and ``clique_cover`` bounds graphs that are not chordal.

Terms:

- weight: the negated cost of a vertex, so the optimum is a maximum-weight stable set.
- position: the index of a vertex in the elimination order. Its later neighbours have higher positions.
- red, blue: in Frank's algorithm, a vertex with a positive residual weight, and a selected vertex.
- loss: the decrease in the optimal weight when a vertex is forced (fixed to 1) or banned (fixed to 0).
- marginals: the forced and banned totals, which are the optimal cost plus these losses.
- required: the vertices that are fixed to 1 in the model.
"""
