"""The ``post_ortools`` entry point: post a constraint in OR-Tools' CP solver."""

from typing import TYPE_CHECKING, Any

from dualsieve._constraints.constraint import Constraint, check_constraint
from dualsieve._interfaces.post_arguments import Host, PostArguments, parse_post_arguments
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public

if TYPE_CHECKING:
    from dualsieve._interfaces.ortools_cp.propagator import OrtoolsPropagator


@public
def post_ortools(
    solver: Any,
    constraint: Constraint,
    variables: Any,
    cost: Any = None,
    *,
    max_duals: int | None = None,
    equal: bool = True,
    values: Any = None,
    kind: str | None = None,
) -> "OrtoolsPropagator":
    """Post a constraint on variables of a ``pywrapcp.Solver``.

    Parameters
    ----------
    solver : pywrapcp.Solver
        It must not be searching.
    constraint : Constraint
        The constraint that ``variables`` must satisfy.
    variables
        Booleans shaped like the costs. Or integers: one for each row or position, or for a DagPath one
        successor for each vertex, where vertex i takes the value i if the path avoids it.
    cost : integer variable or number, optional
        Choices are filtered against its upper bound, and its lower bound is raised to the best total; the
        reverse when maximising. A number is a fixed bound.
    max_duals : int, optional
        The filtering strength, as in ``propagator``.
    equal : bool
        If true, ``cost`` equals the total in a solution. If false, it only bounds the total, as in the paper.
    values : integers, optional
        The value that represents each column. Defaults to its label if all are integers, else its index.
    kind : {"boolean", "integer"}, optional
        Required only if ``variables`` is valid under both interpretations.

    Returns
    -------
    handle
        Its ``branching()`` is a decision builder that follows the propagator's best solution.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> from ortools.constraint_solver import pywrapcp
    >>> solver = pywrapcp.Solver("jobs")
    >>> columns = [solver.IntVar(0, 2) for row in range(3)]
    >>> posted = ds.post_ortools(solver, jobs, columns, cost=5)
    >>> solver.NewSearch(posted.branching())
    >>> solver.NextSolution()
    True
    >>> [column.Value() for column in columns]
    [1, 0, 2]
    >>> solver.EndSearch()
    """
    from dualsieve._interfaces.ortools_cp.hooks import pywrapcp
    from dualsieve._interfaces.ortools_cp.propagator import OrtoolsPropagator
    from dualsieve._interfaces.ortools_cp.sparse_domains import compress_channel

    check_constraint(constraint)
    if not isinstance(solver, pywrapcp.Solver):
        type_name = type(solver).__name__
        raise InvalidInput(f"solver must be a pywrapcp.Solver, got {type_name}; for CP-SAT use CpSolver or widen")
    if solver.SolveDepth():
        raise InvalidInput("the solver is searching; post the constraint before the search, or after EndSearch()")
    host = Host(
        owner_name="solver",
        variable_type=pywrapcp.IntExpr,
        is_owner_of=lambda variable: int(variable.solver().this) == int(solver.this),
        get_bounds=lambda variable: (variable.Min(), variable.Max()),
        get_name=lambda variable: variable.Name(),
    )
    constraint, channels, cost = parse_post_arguments(host, constraint, variables, cost, values, kind)
    if not isinstance(cost, float):
        cost = cost.Var()
    channels = [compress_channel(solver, channel._replace(variable=channel.variable.Var())) for channel in channels]
    return OrtoolsPropagator(solver, PostArguments(constraint, channels, cost), max_duals, equal)
