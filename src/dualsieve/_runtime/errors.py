"""Exception and warning classes."""

from collections.abc import Sequence
from typing import Any

from dualsieve._runtime.naming import public


@public
class InvalidInput(ValueError):
    """The input is malformed or exceeds a documented limit. The message names the cause and its location.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.Assignment([[1, float("nan")]])
    Traceback (most recent call last):
    dualsieve.InvalidInput: costs[0, 1] is NaN; to forbid a choice use inf
    """


class AmbiguousInput(InvalidInput):
    """A file whose ``interpretations`` give different plans. The message names the keywords that select each."""

    def __init__(self, message: str, interpretations: Sequence[Any]) -> None:
        super().__init__(message)
        self.interpretations = interpretations


class _CycleError(InvalidInput):
    def __init__(self, message: str, cycle: Sequence[Any] = ()) -> None:
        super().__init__(message)
        self.cycle = list(cycle)


@public
class NotChordal(_CycleError):
    """The graph is not chordal. ``cycle`` lists, in order, four or more vertices with no chord.

    Examples
    --------
    >>> import dualsieve as ds
    >>> square = ds.StableSet([(0, 1), (1, 2), (2, 3), (3, 0)], [1, 1, 1, 1])
    >>> try:
    ...     square.solve()
    ... except ds.NotChordal as error:
    ...     print(sorted(error.cycle))
    [0, 1, 2, 3]
    """


@public
class NotAcyclic(_CycleError):
    """The graph has a directed cycle. ``cycle`` lists its vertices in order, each once.

    Examples
    --------
    >>> import dualsieve as ds
    >>> try:
    ...     ds.DagPath([0, 1, 1], [1, 0, 2], [1, 1, 1], source=0, sink=2)
    ... except ds.NotAcyclic as error:
    ...     print(sorted(error.cycle))
    [0, 1]
    """


@public
class Infeasible(Exception):
    """The constraint has no feasible solution.

    Examples
    --------
    >>> import dualsieve as ds
    >>> try:
    ...     ds.Assignment.from_domains([[7], [7]]).solve()
    ... except ds.Infeasible:
    ...     print("two variables cannot share one value")
    two variables cannot share one value
    """


@public
class SolverError(RuntimeError):
    """A solver stopped before finding an optimal solution, or returned a result that failed verification.

    Examples
    --------
    >>> import dualsieve as ds
    >>> program = ds.LinearProgram([3, 1, 2], [[2, 3, 4]], 6, 6)
    >>> program.solve(time_limit=0)
    Traceback (most recent call last):
    dualsieve.SolverError: no solution was found within the time limit
    """


@public
class NotIdealWarning(UserWarning):
    """A formulation declared ideal has a fractional vertex, so its results are only bounds.

    Examples
    --------
    >>> import dualsieve as ds
    >>> import warnings
    >>> rows = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    >>> triangle = ds.LinearProgram([1, 1, 1], rows, 0, 1, ideal=True, maximize=True)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     triangle.marginals().exact
    False
    >>> caught[0].category
    <class 'dualsieve.NotIdealWarning'>
    """
