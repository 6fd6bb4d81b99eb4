"""Parse a model, and decide whether to pass it to CP-SAT unchanged."""

import time
from typing import TYPE_CHECKING, Any

from dualsieve._interfaces.cpsat.objective import Objective
from dualsieve._interfaces.cpsat.parsed_model import ParsedCpModel
from dualsieve._interfaces.cpsat.protos import cp_model, export_proto
from dualsieve._interfaces.cpsat.runner import CpSatRunner
from dualsieve._interfaces.cpsat.solve_controller import SolveController
from dualsieve._interfaces.tuning import RoundParams
from dualsieve._runtime import clock
from dualsieve._runtime.solve_limits import SolveLimits

if TYPE_CHECKING:
    from dualsieve._interfaces.cpsat.core_search import CoreSearch

#: Parameters whose meaning would change in a run on a restricted model.
_FULL_MODEL_PARAMETERS = (
    "enumerate_all_solutions",
    "fill_additional_solutions_in_response",
    "fill_tightened_domains_in_response",
    "fix_variables_to_their_hinted_value",
    "stop_after_first_solution",
    "stop_after_presolve",
    "stop_after_root_propagation",
)


def create_core_search(
    model: Any, solver: Any, controller: SolveController, params: RoundParams
) -> "CoreSearch | None":
    """Return the search for the model, or ``None`` if CP-SAT gets it unchanged. The time limit runs from this call."""
    start_time = time.monotonic()
    limits = SolveLimits(solver.parameters.max_time_in_seconds)
    if not model.has_objective() or model.validate():
        return None
    proto = export_proto(model)
    parsed_model = ParsedCpModel(proto)
    objective = Objective(proto, parsed_model.lower_bounds.copy(), parsed_model.upper_bounds.copy())
    if (
        objective.coefficients.any()
        and parsed_model.may_contain_structure()
        and _may_restrict(proto, solver.parameters)
    ):
        # Import SciPy and the compiled kernels only for a model that may need them.
        with clock.exclude_time():
            from dualsieve._interfaces.cpsat.core_search import CoreSearch
            from dualsieve._interfaces.cpsat.detection import detect_relaxation

        relaxation = detect_relaxation(parsed_model, objective)
        # Only the validation of a floating-point objective depends on both the model and the parameters.
        if relaxation and _are_parameters_valid(
            solver.parameters, cp_model.CpModel() if objective.is_integral else model
        ):
            runner = CpSatRunner(model, solver, objective, start_time, limits, controller)
            return CoreSearch(relaxation, runner, parsed_model, proto.solution_hint, params)
    return None


def _are_parameters_valid(parameters: Any, model: Any) -> bool:
    """Have CP-SAT validate ``parameters`` in a run with no time and no output."""
    validator = cp_model.CpSolver()
    validator.parameters.copy_from(parameters)
    validator.parameters.max_time_in_seconds = min(parameters.max_time_in_seconds, 0.0)  # NaN stays NaN.
    validator.parameters.log_search_progress = False
    validator.parameters.catch_sigint_signal = False
    return validator.solve(model) != cp_model.MODEL_INVALID


def _may_restrict(proto: Any, parameters: Any) -> bool:
    """Return whether runs on restricted models are valid. A declared symmetry would not hold for them."""
    needs_full_model = any(getattr(parameters, name) for name in _FULL_MODEL_PARAMETERS)
    return not needs_full_model and not proto.HasField("symmetry")
