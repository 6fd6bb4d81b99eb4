"""The engine for ``Knapsack``, and for linear programs that are knapsack problems."""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from dualsieve._engines.block_structure import BlockStructure, KnapsackStructure
from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import Cuts, SearchAborted, WorkLimit
from dualsieve._engines.knapsack import tuning
from dualsieve._engines.knapsack.flip_bounds import CutoffFunction, FlipBounds
from dualsieve._engines.knapsack.moves import Moves
from dualsieve._engines.knapsack.search import solve_knapsack
from dualsieve._engines.monitor import SolveMonitor
from dualsieve._engines.results import Domains, Incumbent, MarginalTable
from dualsieve._engines.state import SearchGoal, SearchState
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import EXACT_LIMIT, compute_cancellation, compute_tolerance
from dualsieve._runtime.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure

#: A cutoff above every total, but small enough that sums do not overflow.
_MAX_CUTOFF = sys.float_info.max / 4


class KnapsackEngine(Engine):
    """Selects any subset of items whose sizes fit the capacity. Costs and sizes may have any sign.

    If the marginals exceed their work limit, the table holds bounds, and ``proven`` marks the exact entries. All other
    results are exact, given enough time.

    Attributes
    ----------
    row : LinearRows
        One dense row, with only an upper bound.
    """

    class Cache(Engine.Cache):
        moves: Moves | None = None

    cache: Cache

    def __init__(self, costs: Floats, is_integral: bool, row: LinearRows) -> None:
        super().__init__(costs, is_integral, len(costs))
        self.row = row
        # A state list has at most one state per subset of the items, and one per integer weight that fits.
        capacity = row.upper[0] - np.minimum(row.matrix[0], 0.0).sum()
        # ``row.rounding`` is 0 if the sizes are integers.
        has_small_capacity = not row.rounding[0] and capacity <= tuning.MAX_FAST_CAPACITY
        self.has_fast_solve = bool(has_small_capacity or len(costs) <= tuning.MAX_FAST_ITEM_COUNT)

    def get_moves(self) -> Moves:
        if self.cache.moves is None:
            self.cache.moves = Moves(
                self.costs, self.is_integral, self.row, self.required, self.get_params(tuning.KnapsackParams)
            )
        return self.cache.moves

    def solve(self) -> Ints:
        return self.solve_within(SolveLimits()).selected

    def solve_within(self, limits: SolveLimits) -> Incumbent:
        return self.solve_monitored(limits, None)

    def solve_monitored(self, limits: SolveLimits, monitor: SolveMonitor | None) -> Incumbent:
        if self.cache.selected is not None:
            return Incumbent(self.cache.selected)
        state = SearchState(self.costs, self.is_integral)
        with suppress(SearchAborted), state.attach_monitor(monitor):
            solve_knapsack(self.get_moves(), state, WorkLimit(math.inf, limits))
        assert state.selected is not None
        if not state.is_settled:
            return Incumbent(state.selected, state.bound)
        self.cache.selected = state.selected
        return Incumbent(state.selected)

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        selected, dual_bound = self.solve_within(limits)
        total = self.compute_total(selected)
        lower_bound = total if dual_bound is None else dual_bound
        params = self.get_moves().params
        max_work = params.table_steps + params.table_steps_per_item * len(self.costs)
        flips = FlipBounds(
            self.get_moves(), selected, lower_bound, self._create_improvement_cutoffs(selected), SearchGoal.BEST
        )
        flips.solve(WorkLimit(max_work, limits))
        unproven = flips.get_open_mask()
        flipped_totals = self._expand_to_items(np.where(unproven, flips.dual_bounds, flips.best_totals))
        np.maximum(flipped_totals, lower_bound, out=flipped_totals)
        selected_banned = flipped_totals[selected]
        flipped_totals[selected] = lower_bound
        proven = ~self.to_mask(self.get_moves().items[unproven])
        proven[selected] = dual_bound is None
        is_exact = dual_bound is None and not unproven.any()
        return MarginalTable(total, selected, flipped_totals, selected_banned, is_exact, dual_bound, proven)

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        limits.duals_used += 1
        moves = self.get_moves()
        threshold = min(self.loosen_bound(bound, self.compute_dual_magnitude()), _MAX_CUTOFF)
        root_bound = float(moves.compute_dual_bound(moves.min_change))
        if root_bound > threshold:
            return Domains(root_bound)
        selected, dual_bound = self.solve_within(limits)
        lower_bound = self.compute_total(selected) if dual_bound is None else dual_bound
        if lower_bound > threshold:
            return Domains(lower_bound)
        flips = FlipBounds(
            moves,
            selected,
            lower_bound,
            lambda totals: np.where(totals > threshold, threshold, -np.inf),
            SearchGoal.ANY,
        )
        flips.solve(WorkLimit(math.inf, limits))
        may_flip = self._expand_to_items(np.minimum(flips.dual_bounds, flips.best_totals)) <= threshold
        is_selected = self.to_mask(selected)
        return Domains(
            lower_bound,
            keep=is_selected | may_flip,
            mandatory=is_selected & ~may_flip,
            is_complete=dual_bound is None and not flips.get_open_mask().any(),
        )

    def find_second_best(self, selected: Ints, limits: SolveLimits) -> tuple[float, int]:
        """Compute only the minimum flipped total, exactly."""
        improvement_cutoffs = self._create_improvement_cutoffs(selected)

        def compute_cutoffs(best_totals: Floats) -> Floats:
            return np.broadcast_to(
                improvement_cutoffs(best_totals.min(initial=np.inf, keepdims=True)), best_totals.shape
            )

        flips = FlipBounds(self.get_moves(), selected, self.compute_total(selected), compute_cutoffs, SearchGoal.BEST)
        flips.solve(WorkLimit(math.inf, limits))
        best_totals = self._expand_to_items(flips.best_totals)
        if not len(best_totals):
            return math.inf, 0
        item = int(best_totals.argmin())
        return float(best_totals[item]), item if item in selected else ~item

    def compute_dual_magnitude(self) -> float:
        """Return the magnitude of the greedy solution's total, relative to which every total is computed."""
        if self.is_integral:
            return 0.0
        moves = self.get_moves()
        cancellation = compute_cancellation(self.costs[moves.items], self.max_term_count)
        return float(np.abs(self.costs[moves.greedy]).sum()) + cancellation

    def can_exceed_exact_limit(self) -> bool:
        """Bound the totals by the sum over all items, without searching."""
        return bool(np.abs(self.costs[self.costs < np.inf]).sum() >= EXACT_LIMIT)

    def separate_cuts(self, point: Bools) -> Cuts | None:
        """Cut off ``point`` if it exceeds the capacity.

        The formulation enforces non-integer rows only to nine digits.
        """
        if self.row.is_satisfied_by(self.row.compute_activities(np.flatnonzero(point))):
            return None
        # A no-good cut: it excludes only ``point``.
        return Cuts(np.where(point, 1.0, -1.0)[None], np.array([point.sum() - 1.0]))

    def describe_block(self) -> BlockStructure:
        return KnapsackStructure(self.row)

    def build_structure(self) -> "Structure":
        from dualsieve._engines.knapsack.formulation import build_knapsack_structure

        return build_knapsack_structure(self.row)

    def _create_improvement_cutoffs(self, selected: Ints) -> CutoffFunction:
        """Return a function from totals to cutoffs that are lower by more than the tolerance of ``selected``."""
        magnitude = float(np.abs(self.costs[selected]).sum())

        def compute_cutoffs(best_totals: Floats) -> Floats:
            best_totals = np.minimum(best_totals, _MAX_CUTOFF)
            if self.is_integral:
                return best_totals - 1
            return np.nextafter(
                best_totals - compute_tolerance(1.0, len(selected)) * (magnitude + np.abs(best_totals)), -np.inf
            )

        return compute_cutoffs

    def _expand_to_items(self, totals: Floats) -> Floats:
        """Convert ``totals`` from per-move to per-item indexing, with ``inf`` for items that have no move."""
        item_totals = np.full(len(self.costs), np.inf)
        item_totals[self.get_moves().items] = totals
        return item_totals


class KnapsackProgramEngine(KnapsackEngine):
    """A single-row linear program, solved as a knapsack, that retains the user's formulation."""

    def __init__(
        self, costs: Floats, is_integral: bool, row: LinearRows, build_structure: Callable[[], "Structure"]
    ) -> None:
        super().__init__(costs, is_integral, row)
        self._build_user_structure = build_structure

    def build_structure(self) -> "Structure":
        return self._build_user_structure()

    def can_exceed_exact_limit(self) -> bool:
        """Use the test for general programs, whose incompatible sets may give a smaller bound on the totals."""
        from dualsieve._engines.linear import ProgramEngine

        return ProgramEngine(
            self.costs, self.is_integral, self.max_term_count, self.get_structure()
        ).can_exceed_exact_limit()
