"""Forward-backward dynamic programming on a DAG, used by ``DagPath``, ``Regular`` and ``Intervals``.

Start with ``passes``, the two kernels that everything else calls, then ``shortest_paths``, which derives the marginals.
The engines are ``engine`` and ``intervals``, which share ``base_engine``, and ``automaton``. Side constraints are
solved in ``labelling``.

Terms:

- choice: a binary variable of the model: an arc, an interval, or a value at a position. Several arcs may share one.
- total: the objective value of a solution.
- marginals: the forced and the banned total of each choice, which are the optima with the choice fixed to 1 and to 0.
- required: the choices that are fixed to 1. A choice that is fixed to 0 has the cost ``inf``.
- position: the index of a vertex in topological order, or in ``automaton`` the index of a value in a word.
- reward: the Lagrange multiplier of the required choices in a certificate; see ``_engines.rewards``.
"""
