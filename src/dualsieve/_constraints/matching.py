"""Fast path for small assignment problems, which trackers and searches solve thousands of times."""

from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._constraints.input.costs import Costs
from dualsieve._constraints.input.small_costs import SmallCosts, as_costs, get_small_units
from dualsieve._constraints.monitored_solve import SolutionCallback
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.results.marginals import Marginals
from dualsieve._constraints.results.solution import Solution, create_solution
from dualsieve._constraints.small_partial import SmallPartial
from dualsieve._constraints.structured import Structured
from dualsieve._constraints.unmatched import UnmatchedCosts, build_partial_view
from dualsieve._constraints.view import View, build_marginals_in_units
from dualsieve._engines.assignment.small_matrix import SmallMatching
from dualsieve._engines.results import MarginalTable
from dualsieve._engines.transportation.matching_engines import create_matching_engine
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.types import AnyArray, Ints


def build_matching_view(costs: Costs, pairs: Pairs, labels: Any) -> View:
    engine = create_matching_engine(costs.values, costs.is_integral, pairs)
    return build_checked_view(costs, engine, PairChoices(pairs, labels, is_one_per_row=not engine.is_transposed))


class Matching(Structured):
    """The base class of ``Assignment``. For a small cost matrix, it builds ``view`` only on first access.

    Until the view exists, ``solve`` and ``marginals`` with default arguments call the engine's kernels directly.
    """

    _small_costs: SmallCosts
    _unmatched: UnmatchedCosts | None = None
    _small_partial: SmallPartial | None = None

    @cached_property
    def view(self) -> View:  # type: ignore[override]
        costs = as_costs(self._small_costs)
        pairs = Pairs((costs.shape[0], costs.shape[1]), None)
        if self._unmatched is None:
            return build_matching_view(costs, pairs, labels=None)
        return build_partial_view(costs, pairs, labels=None, unmatched=self._unmatched)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        relative_gap: float = 0.0,
        initial_solution: ArrayLike | None = None,
        callback: SolutionCallback | None = None,
    ) -> Solution:
        has_no_gap = isinstance(relative_gap, int | float) and relative_gap == 0
        has_no_options = has_no_gap and time_limit is None and initial_solution is None and callback is None
        if has_no_options and "view" not in self.__dict__:
            matrix, maximize, scale, max_total = self._small_costs
            if self._small_partial is not None:
                total, chosen = self._small_partial.solve()
                if abs(total) < max_total:
                    return create_solution(total, chosen, self._describe, optimal=True, bound=total)
                return super().solve()
            matching = SmallMatching(matrix)
            total = matching.total
            if total < max_total:
                if maximize or scale > 1:
                    total = get_small_units(self._small_costs).to_user_units(total)
                return create_solution(total, matching.chosen, self._describe, optimal=True, bound=total)
        return super().solve(
            time_limit=time_limit, relative_gap=relative_gap, initial_solution=initial_solution, callback=callback
        )

    def marginals(self, method: str = "auto", *, time_limit: float | None = None) -> Marginals:
        has_default_options = time_limit is None and type(method) is str and method == "auto"
        if has_default_options and self._unmatched is None and "view" not in self.__dict__:
            matrix, _, _, max_total = self._small_costs
            matching = SmallMatching(matrix)
            if matching.total < max_total:
                table = MarginalTable(
                    matching.total, matching.get_selected(), *matching.compute_forced_totals(matching.total)
                )
                return build_marginals_in_units(
                    get_small_units(self._small_costs), table, matching.chosen, matrix, self._describe
                )
        return super().marginals(method, time_limit=time_limit)

    def _describe(self, flat_indices: Ints) -> dict[str, AnyArray]:
        return self.view.describe(flat_indices)
