"""The CpSolver class. Importing this module imports OR-Tools."""

import copy
from contextlib import suppress
from typing import Any

from dualsieve._constraints.results.decomposition import Decomposition
from dualsieve._interfaces.cpsat.dispatch import create_core_search
from dualsieve._interfaces.cpsat.protos import cp_model
from dualsieve._interfaces.cpsat.solve_controller import SolveController
from dualsieve._interfaces.tuning import RoundParams
from dualsieve._runtime.clock import get_time
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public


@public
class CpSolver(cp_model.CpSolver):  # type: ignore[misc]
    """A ``cp_model.CpSolver`` that first detects a structure on the variables of the model's objective.

    It detects circuits, assignments, knapsacks, automata, paths and fixed intervals. If that and the linear rows cover
    the model, dualsieve solves it and CP-SAT checks the solution. Otherwise CP-SAT solves copies of the model on
    the choices that the structure cannot filter. Any other model goes to CP-SAT unchanged.

    Parameters, values, bounds, times and the log work as on CP-SAT's own solver, and describe the entire solve.

    Attributes
    ----------
    decomposition : Decomposition or None
        What the last solve detected. It is ``None`` if the model went to CP-SAT unchanged.

    Examples
    --------
    >>> import dualsieve as ds
    >>> from ortools.sat.python import cp_model
    >>> model = cp_model.CpModel()
    >>> packed = [model.new_bool_var(name) for name in ("tent", "stove", "boat")]
    >>> _ = model.add(cp_model.LinearExpr.weighted_sum(packed, [1, 2, 3]) <= 5)
    >>> model.maximize(cp_model.LinearExpr.weighted_sum(packed, [6, 10, 12]))
    >>> solver = ds.CpSolver()
    >>> solver.status_name(solver.solve(model)), solver.objective_value
    ('OPTIMAL', 22.0)
    >>> [item.name for item in packed if solver.value(item)]
    ['stove', 'boat']
    """

    decomposition: Decomposition | None = None
    _controller: SolveController | None = None
    _round_params = RoundParams()

    def solve(self, model: Any, solution_callback: Any = None, *, callback: Any = None) -> Any:
        """Solve a model, which is not changed, and return CP-SAT's status.

        Parameters
        ----------
        model : cp_model.CpModel
        solution_callback, callback : cp_model.CpSolverSolutionCallback, optional
            Two names for one argument. It receives improving solutions of the full model. An exception in it ends the
            search, and is raised here.
        """
        start_time = get_time()
        callback = solution_callback if callback is None else callback
        if not isinstance(model, cp_model.CpModel):
            raise InvalidInput(f"model must be a cp_model.CpModel, got {type(model).__name__}")
        if not isinstance(callback, cp_model.CpSolverSolutionCallback | None):
            raise InvalidInput(f"the callback must be a CpSolverSolutionCallback, got {type(callback).__name__}")
        self.decomposition = None
        controller = self._controller = SolveController(self, super(), callback)
        with controller.patch_callback():
            with suppress(InvalidInput):  # CP-SAT has a status for an invalid model.
                if search := create_core_search(model, self, controller, self._round_params):
                    self.decomposition = search.solve(self.parameters.catch_sigint_signal)
                    return self.response_proto.status
            return self._solve_unchanged(model, controller, start_time)

    def stop_search(self) -> None:
        """Stop the solve from any thread, whether CP-SAT or dualsieve's search is running."""
        if self._controller is not None:
            self._controller.stop()

    def _solve_unchanged(self, model: Any, controller: SolveController, start_time: float) -> Any:
        """Pass ``model`` to CP-SAT unchanged.

        The time limit and the reported times are measured from ``start_time``.
        """

        def set_times(response: Any) -> bool:
            response.wall_time = response.user_time = get_time() - start_time
            return True

        user_parameters: Any = self.parameters  # type: ignore[has-type]
        self.parameters = copy.deepcopy(user_parameters)
        if user_parameters.max_time_in_seconds > 0:
            self.parameters.max_time_in_seconds = max(
                user_parameters.max_time_in_seconds - (get_time() - start_time), 0.0
            )
        try:
            status = controller.run_cpsat(model, controller.get_filtered_callback(set_times))
        finally:
            self.parameters = user_parameters
        set_times(self.response_proto)
        return status
