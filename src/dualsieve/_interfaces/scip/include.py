"""The ``include_scip`` entry point: add a propagator to SCIP through PySCIPOpt."""

from typing import Any

from dualsieve._constraints.constraint import Constraint, check_constraint
from dualsieve._constraints.input.checks import as_number
from dualsieve._interfaces.channeling import as_object_array, map_choices_to_variables
from dualsieve._interfaces.scip.propagator import ScipPropagator, check_binaries
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.extras import import_optional
from dualsieve._runtime.naming import public


@public
def include_scip(
    model: Any, constraint: Constraint, variables: Any, *, max_duals: int | None = None, bound: float | None = None
) -> ScipPropagator:
    """Filter binaries of a ``pyscipopt.Model`` at each node, against the cutoff.

    The model's own constraints must imply ``constraint``: this only filters, and enforces nothing. The
    objective must be set first, in the constraint's sense, with its costs on these variables. That is
    checked here and as each solve starts. The cutoff accounts for an offset, and for other terms at their best.
    No objective-based reduction is made if SCIP forbids them, and no reduction at all under reoptimisation.

    Parameters
    ----------
    model : pyscipopt.Model
        Not yet solved.
    constraint : Constraint
        A constraint on ``variables`` that the model implies.
    variables : binaries shaped like the costs
        A forbidden choice may have ``None``.
    max_duals : int, optional
        The filtering strength, as in ``propagator``.
    bound : float, optional
        A fixed bound to use instead of the cutoff, such as a resource capacity that the model enforces. The objective
        is then ignored.

    Returns
    -------
    handle
        Its ``optimize()`` solves the model. ``calls``, ``fixings`` and ``cutoffs`` count the propagator's work.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> from pyscipopt import Model, quicksum
    >>> model = Model()
    >>> model.hideOutput()
    >>> taken = model.addMatrixVar((3, 3), vtype="B")
    >>> for line in [*taken, *taken.T]:
    ...     _ = model.addCons(quicksum(line) == 1)
    >>> model.setObjective(quicksum((jobs.costs * taken).flat))
    >>> ds.include_scip(model, jobs, taken).optimize()
    >>> round(model.getObjVal())
    5
    """
    scip = import_optional("pyscipopt", "scip")
    check_constraint(constraint)
    if not isinstance(model, scip.Model) or model.getStage() != scip.SCIP_STAGE.PROBLEM:
        raise InvalidInput(
            "model must be a pyscipopt.Model that is not yet solved; after a solve, call freeTransform()"
        )
    variable_by_choice = map_choices_to_variables(constraint, as_object_array(variables))
    check_binaries(model, variable_by_choice.values())
    if len({variable.ptr() for variable in variable_by_choice.values()}) < len(variable_by_choice):
        raise InvalidInput("variables contains the same variable twice")
    return ScipPropagator(
        model, constraint, variable_by_choice, max_duals, None if bound is None else as_number(bound, "bound")
    )
