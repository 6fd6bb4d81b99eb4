"""The FrankRun class."""

from dataclasses import dataclass

from dualsieve._runtime.naming import public
from dualsieve._runtime.types import Bools, Floats, Ints


@public
@dataclass(frozen=True, eq=False)
class FrankRun:
    """One run of Frank's algorithm for a maximum-weight stable set of a chordal graph.

    ``chosen``, ``reduced_costs`` and ``exact`` are indexed by vertex.

    Attributes
    ----------
    order : int array
        The perfect elimination order used.
    red : int array
        The vertices marked in the forward phase, in that order.
    chosen : bool array
        The vertices selected in the backward phase (blue): a stable set of maximum weight.
    total : float
        The weight of the chosen vertices.
    cliques : list of int arrays
        One clique per red vertex: that vertex and its neighbours that come later in ``order``.
    clique_duals : float array
        An optimal dual value for each of those cliques.
    reduced_costs : float array
        The reduced cost of each vertex under ``clique_duals``. It is at most 0.
    exact : bool array
        Whether the reduced cost of a vertex is known to be exact, which holds if it has no later red neighbour.

    Examples
    --------
    >>> import dualsieve as ds
    >>> run = ds.StableSet([(0, 1), (1, 2)], [2, 5, 4]).frank(order=[0, 1, 2])
    >>> run.total, run.clique_duals.tolist()
    (6.0, [2.0, 3.0, 1.0])
    """

    order: Ints
    red: Ints
    chosen: Bools
    total: float
    cliques: list[Ints]
    clique_duals: Floats
    reduced_costs: Floats
    exact: Bools
