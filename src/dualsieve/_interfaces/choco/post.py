"""The ``post_choco`` entry point: post a constraint in Choco through pychoco."""

from typing import TYPE_CHECKING, Any

from dualsieve._constraints.constraint import Constraint, check_constraint
from dualsieve._interfaces.post_arguments import parse_post_arguments
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public

if TYPE_CHECKING:
    from dualsieve._interfaces.choco.propagator import ChocoPropagator


@public
def post_choco(
    model: Any,
    constraint: Constraint,
    variables: Any,
    cost: Any = None,
    *,
    max_duals: int | None = None,
    equal: bool = True,
    values: Any = None,
    kind: str | None = None,
) -> "ChocoPropagator":
    """Post a constraint on variables of a ``pychoco.Model``.

    Parameters
    ----------
    model : pychoco.Model
        Its search must not have begun, and it must not learn clauses (``lcg=True``).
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
        ``solver.set_custom_search(*handle.branching())`` follows the propagator's best solution.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> import pychoco
    >>> model = pychoco.Model()
    >>> columns = model.intvars(3, 0, 2)
    >>> posted = ds.post_choco(model, jobs, columns, cost=5)
    >>> solver = model.get_solver()
    >>> solver.set_custom_search(*posted.branching())
    >>> solver.solve()
    True
    >>> [column.get_value() for column in columns]
    [1, 0, 2]
    """
    from dualsieve._interfaces.choco.hooks import create_host, has_clause_learning, pychoco
    from dualsieve._interfaces.choco.propagator import ChocoPropagator

    check_constraint(constraint)
    if not isinstance(model, pychoco.Model):
        raise InvalidInput(f"model must be a pychoco.Model, got {type(model).__name__}")
    if model.get_solver().get_search_state() != "NEW":
        raise InvalidInput("the model's search has begun; post the constraint before it")
    if has_clause_learning(model):
        raise InvalidInput(
            "the model has lcg=True, under which Choco loses solutions, "
            "because a Python propagator cannot explain its domain reductions; build it with lcg=False"
        )
    arguments = parse_post_arguments(create_host(model), constraint, variables, cost, values, kind)
    return ChocoPropagator(model, arguments, max_duals, equal)
