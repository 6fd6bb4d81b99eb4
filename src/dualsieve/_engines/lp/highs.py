"""A HiGHS LP model that is re-solved from a warm start as bounds and costs change. Callers verify its results."""

from enum import Enum, auto
from typing import Any, NamedTuple

import highspy
import numpy as np

from dualsieve._engines.lp.highs_runner import run_isolated
from dualsieve._model.linear_highs import create_highs, pass_model
from dualsieve._model.linear_model import CONTINUOUS, LinearModel
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import are_exact_integers
from dualsieve._runtime.types import Floats

#: Time limit of the first HiGHS run of a solve, and its growth factor from run to run.
_FIRST_SLICE_SECONDS = 0.25
_SLICE_GROWTH = 1.2
#: Values of HiGHS's option ``simplex_strategy``.
_DUAL_SIMPLEX = 1
_PRIMAL_SIMPLEX = 4


class LpStatus(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    STOPPED = auto()
    FAILED = auto()


_HIGHS_STATUS = highspy.HighsModelStatus
#: Any other status maps to ``FAILED``.
_STATUSES = {
    _HIGHS_STATUS.kOptimal: LpStatus.OPTIMAL,
    _HIGHS_STATUS.kInfeasible: LpStatus.INFEASIBLE,
    _HIGHS_STATUS.kUnbounded: LpStatus.UNBOUNDED,
    _HIGHS_STATUS.kTimeLimit: LpStatus.STOPPED,
    _HIGHS_STATUS.kIterationLimit: LpStatus.STOPPED,
    _HIGHS_STATUS.kInterrupt: LpStatus.STOPPED,
}


class LpResult(NamedTuple):
    status: LpStatus
    #: An optimal primal point.
    point: Floats | None = None
    #: Row duals or, if the LP is infeasible, a Farkas ray: duals of the same rows with zero costs.
    duals: Floats | None = None


def _round_down_to_power_of_two(magnitude: Any) -> Any:
    """Return 1 for a magnitude of 0. The exponent is clipped to [-900, 900], so that the reciprocal is finite."""
    return np.ldexp(1.0, np.clip(np.frexp(np.where(magnitude > 0, magnitude, 1.0))[1] - 1, -900, 900))


class WarmStartLp:
    """A minimisation LP. Rows and costs are scaled by powers of two, because HiGHS's tolerances are absolute."""

    def __init__(self, system: LinearRows, costs: Floats, box: Box, *, cost_magnitude: float = 2.0**16) -> None:
        self._system = system
        self._cost_magnitude = cost_magnitude
        #: The columns in the HiGHS model, in its order, and their current bounds.
        self._columns = np.arange(system.column_count)
        self._box = box.copy()
        matrix = system.by_column.copy()
        self._row_scale = 1 / _round_down_to_power_of_two(system.row_maxima)
        matrix.data *= self._row_scale[matrix.indices]
        self._highs = create_highs(
            threads=1,
            presolve="off",  # Presolve would discard the basis and the ray.
            solver="simplex",
            simplex_strategy=_DUAL_SIMPLEX,
            dual_feasibility_tolerance=1e-9,
            primal_feasibility_tolerance=1e-9,
            small_matrix_value=1e-12,
        )
        scaled_rows = LinearRows(matrix, system.lower * self._row_scale, system.upper * self._row_scale)
        pass_model(self._highs, LinearModel(np.zeros(len(costs)), scaled_rows, box, np.full(len(costs), CONTINUOUS)))
        self.set_costs(costs)

    def set_costs(self, costs: Floats) -> None:
        self._costs = costs
        self._cost_scale = self._cost_magnitude / _round_down_to_power_of_two(np.abs(costs).max(initial=0.0))
        if are_exact_integers(costs):
            self._cost_scale = max(self._cost_scale, 2.0**-22)  # A difference of 1 must exceed the tolerance.
        column_count = len(self._columns)
        self._highs.changeColsCost(
            column_count, np.arange(column_count, dtype=np.int32), costs[self._columns] * self._cost_scale
        )

    def solve(self, box: Box, limits: SolveLimits, duals_only: bool = False) -> LpResult:
        """Solve with the bounds ``box``, starting from the last basis. On failure, retry from scratch.

        ``duals_only`` omits the primal point, whose retrieval takes as long as a few pivots.
        """
        self._duals_only = duals_only
        self._requested_box = box
        if not self._system.by_column.nnz:
            return self._solve_without_entries(box)
        box = box.select(self._columns)
        changed = np.flatnonzero((box.lower != self._box.lower) | (box.upper != self._box.upper)).astype(np.int32)
        self._box.lower[changed] = box.lower[changed]
        self._box.upper[changed] = box.upper[changed]
        self._highs.changeColsBounds(len(changed), changed, box.lower[changed], box.upper[changed])
        result = self._run(limits)
        # Dual simplex can fail on a big M over free columns.
        for strategy in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX):
            if result.status is LpStatus.FAILED:
                result = self._run_from_scratch(strategy, limits)
        return result

    def _run_from_scratch(self, strategy: int, limits: SolveLimits) -> LpResult:
        self._highs.clearSolver()
        self._highs.setOptionValue("simplex_strategy", strategy)
        try:
            return self._run(limits)
        finally:
            self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)

    def get_objective(self) -> float:
        """Return the objective value of the last optimal point."""
        return self._highs.getObjectiveValue() / self._cost_scale

    def _run(self, limits: SolveLimits) -> LpResult:
        """Run HiGHS in growing time slices, so that Ctrl-C is handled. Its LP time limit is cumulative over runs."""
        highs = self._highs
        seconds = _FIRST_SLICE_SECONDS
        while not limits.is_expired():
            highs.setOptionValue("time_limit", highs.getRunTime() + min(seconds, limits.get_remaining_seconds()))
            run_isolated(highs.run)
            highs_status = highs.getModelStatus()
            if highs_status != _HIGHS_STATUS.kTimeLimit:
                return self._read_result(_STATUSES.get(highs_status, LpStatus.FAILED))
            seconds *= _SLICE_GROWTH
        return LpResult(LpStatus.STOPPED)

    def _read_result(self, status: LpStatus) -> LpResult:
        if status is LpStatus.INFEASIBLE:
            _, has_ray, ray = run_isolated(self._highs.getDualRay)  # This may solve an LP.
            if not has_ray:
                return LpResult(status, duals=self._find_single_row_ray(self._requested_box))
            return LpResult(status, duals=ray * self._row_scale)
        solution = self._highs.getSolution()
        if status is not LpStatus.OPTIMAL or not solution.dual_valid:
            return LpResult(LpStatus.FAILED if status is LpStatus.OPTIMAL else status)
        duals = np.array(solution.row_dual) * self._row_scale / self._cost_scale
        if self._duals_only:
            return LpResult(status, duals=duals)
        point = np.zeros(self._system.column_count)
        point[self._columns] = np.fromiter(solution.col_value, np.float64, len(self._columns))
        return LpResult(status, point, duals)

    def _solve_without_entries(self, box: Box) -> LpResult:
        ray = self._find_single_row_ray(box)
        if ray.any():
            return LpResult(LpStatus.INFEASIBLE, duals=ray)
        # A column with zero cost takes the value nearest zero within its bounds.
        point = np.where(self._costs > 0, box.lower, np.where(self._costs < 0, box.upper, np.clip(0.0, *box)))
        return LpResult(LpStatus.OPTIMAL, point, ray) if np.isfinite(point).all() else LpResult(LpStatus.UNBOUNDED)

    def _find_single_row_ray(self, box: Box) -> Floats:
        """Return the ray of one row that is infeasible by itself, which HiGHS may detect without giving a ray."""
        min_activities, max_activities = self._system.compute_activity_range(box)
        signs = np.where(max_activities < self._system.lower, 1.0, 0.0) - (min_activities > self._system.upper)
        signs[np.flatnonzero(signs)[1:]] = 0.0
        return signs
