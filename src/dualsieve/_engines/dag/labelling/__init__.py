"""Resource-constrained shortest paths by labelling with dominance, shared by all engines whose solutions are paths.

Start with ``solver``. Each of its rounds builds a ``core_graph`` and its ``completion`` bounds, and runs a ``sweep``.
For filtering, ``support`` joins a forward and a backward sweep with ``bidirectional``.

Terms:

- resource: one side of a side constraint, as ``usage @ x <= limit``.
- core: the subgraph that a round searches. A link is a chain of its arcs, contracted into one arc.
- label: a partial path, represented by its cost and its usage of each resource.
- cutoff: the maximum total of a path that is still of interest.
- pruned, dropped: a label is pruned if its bound exceeds the cutoff, and dropped if it does not fit in the beam.
- supported: proven to be part of a solution within the cutoff.
- work: an estimate of running time, in steps of about 10 ns. The numbers added to it are heuristic weights.
"""
