"""The Explanation class: why a choice is kept or removed."""

from dataclasses import dataclass

from dualsieve._constraints.results.solution import Solution
from dualsieve._runtime.naming import public
from dualsieve._runtime.text import format_number
from dualsieve._runtime.types import Bools, Floats


@public
@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """A witness or a proof about one choice, in terms of ``to_lp()``. ``dualsieve.verify`` checks either.

    Attributes
    ----------
    choice : int
        The index of the choice in the flattened costs, which is also its column in the LP.
    bound : float
        The bound passed to ``explain``.
    keep : bool
        Whether some solution within the bound selects the choice.
    forced : float
        The best total with the choice.
    solution : Solution or None
        The witness: a solution within the bound that selects the choice.
    point : bool array or None
        The witness over all columns.
    row_duals : float array or None
        The proof: row multipliers showing that every solution with the choice violates ``bound``. It is
        ``None`` for a removed choice only if the relaxation is too weak. That cannot happen with an ideal
        formulation, whose LP relaxation has only integral vertices.
    ray : bool
        The proof is a dual ray: it ignores the costs, and shows that no feasible solution selects the choice.
    tolls : float array or None
        For a ``ShortestPath``, an alternative proof if ``row_duals`` is ``None``: one multiplier per used vertex, in
        vertex order. If each visit to a vertex adds its multiplier, the shortest walk through the choice exceeds
        ``bound`` plus the sum of the multipliers.
    by_search : bool
        True if, under side constraints, a search removed the choice because no dual bound did. A search gives no proof.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> jobs.explain((1, 2), bound=8)
    <Explanation: removed at bound 8, its best total is 9; with a dual proof>
    >>> jobs.explain((1, 2), bound=9).solution
    <Solution: total 9, 3 of 9 chosen>
    """

    choice: int
    bound: float
    keep: bool
    forced: float
    solution: Solution | None = None
    point: Bools | None = None
    row_duals: Floats | None = None
    ray: bool = False
    tolls: Floats | None = None
    by_search: bool = False

    def __repr__(self) -> str:
        is_infeasible = abs(self.forced) == float("inf")
        forced_text = "no solution takes it" if is_infeasible else f"its best total is {format_number(self.forced)}"
        proof = "no dual proof" if self.row_duals is None and self.tolls is None else "a dual proof"
        evidence = "a witness" if self.keep else proof
        status = "kept" if self.keep else "removed"
        if self.by_search:
            status = "removed by search"
        return f"<Explanation: {status} at bound {format_number(self.bound)}, {forced_text}; with {evidence}>"
