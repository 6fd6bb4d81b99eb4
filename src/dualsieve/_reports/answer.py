"""The results computed for a constraint, in the form that all reports read."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dualsieve._constraints.choices.arcs import ArcChoices, DagChoices
from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._constraints.results.explanation import Explanation
from dualsieve._constraints.results.filtering import Filtering
from dualsieve._constraints.results.limit_usage import LimitUsage
from dualsieve._constraints.results.marginals import Marginals
from dualsieve._constraints.schedule import compute_schedule
from dualsieve._constraints.vertex_splitting import get_dag_choices
from dualsieve._io.templates.conflict import ConflictLabel
from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._reports.swaps import Swap
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints

#: Floats of at least this magnitude have no fractional digits and are not rounded for display.
_MAX_ROUNDED_MAGNITUDE = 1e15


class ChoiceState(IntEnum):
    MANDATORY = 0
    CHOSEN = 1
    KEPT = 2
    REMOVED = 3
    FORBIDDEN = 4


class Notes(NamedTuple):
    """The messages that the command emitted while computing an answer."""

    warnings: tuple[str, ...] = ()
    #: Assumptions made when parsing the input.
    assumptions: tuple[str, ...] = ()


@dataclass
class Answer:
    """The results for one constraint. All arrays are flat and cover only the displayed choices."""

    displayed: DisplayedChoices
    marginals: Marginals
    bound: float | None = None
    filtering: Filtering | None = None
    #: With --force or --ban, the optimum without them; infinite if the problem is infeasible without them.
    unrestricted_optimum: float | None = None
    #: The labels of the rows and columns that --ban removed entirely, by axis name.
    excluded_labels: dict[str, AnyArray] = field(default_factory=dict)
    #: Whether the banned totals are exact, even if the forced totals are only bounds.
    is_banned_exact: bool = False
    explanation: Explanation | None = None
    #: For a removed choice given to --explain, the changes to the best solution that selecting it requires.
    swaps: list[Swap] = field(default_factory=list)
    #: With --top, the total and the selected indices of each solution.
    solutions: list[tuple[float, Ints]] | None = None
    notes: Notes = field(default_factory=Notes)

    @property
    def chosen(self) -> Bools:
        return self.displayed.extract_displayed(self.marginals.chosen)

    @property
    def forced(self) -> Floats:
        return self.displayed.extract_displayed(self.marginals.forced)

    @property
    def banned(self) -> Floats:
        return self.displayed.extract_displayed(self.marginals.banned)

    @property
    def proven(self) -> Bools:
        return self.displayed.extract_displayed(self.marginals.proven)

    @cached_property
    def banned_proven(self) -> Bools:
        """Mask of the choices whose banned total is exact, and not only a bound."""
        if self.marginals.exact or self.is_banned_exact:
            return np.ones(self.displayed.count, bool)
        return np.isinf(self.banned) | (~self.chosen & self.marginals.optimal)

    @cached_property
    def regret(self) -> Floats:
        return self.compute_regret(self.forced)

    @cached_property
    def forbidden(self) -> Bools:
        return self.displayed.extract_displayed(self.displayed.view.forbidden)

    @cached_property
    def keep(self) -> Bools:
        """Mask of the kept choices; without a bound, the choices whose forced total is finite."""
        return self.displayed.extract_displayed(self.filtering.keep) if self.filtering else np.isfinite(self.forced)

    @cached_property
    def mandatory(self) -> Bools:
        """Mask of the mandatory choices; without a bound, the choices that every solution selects."""
        return self.displayed.extract_displayed(self.filtering.mandatory) if self.filtering else np.isinf(self.banned)

    @cached_property
    def states(self) -> AnyArray:
        if self.is_unrestricted_project and not self.filtering:
            return np.select(
                [self.schedule["critical"], self.keep], [ChoiceState.CHOSEN, ChoiceState.KEPT], ChoiceState.REMOVED
            )
        masks = {  # The first mask that holds gives the state.
            ChoiceState.FORBIDDEN: self.forbidden,
            ChoiceState.MANDATORY: self.mandatory,
            ChoiceState.REMOVED: ~self.keep,
            ChoiceState.CHOSEN: self.chosen,
        }
        return np.select(list(masks.values()), np.array(list(masks), np.int8), np.int8(ChoiceState.KEPT))

    @property
    def state_names(self) -> list[str]:
        """The display name of each ``ChoiceState``, indexed by its value."""
        if self.filtering:
            return ["mandatory", "chosen", "kept", "removed", "forbidden"]
        if self.is_unrestricted_project:
            return ["critical", "critical", "has float", "not before the finish", "forbidden"]
        possible = "possible" if self.proven.all() else "not ruled out"
        return ["in every solution", "chosen", possible, "in no solution", "forbidden"]

    @cached_property
    def selected(self) -> Ints:
        """Flat indices of the best solution, in traversal order for a path."""
        return self.displayed.get_selected(self.marginals.chosen)

    @cached_property
    def limit_usages(self) -> list[LimitUsage]:
        """Each limit with its activity in the best solution and its dual price."""
        return self.displayed.view.list_limit_usages(self.marginals)

    @property
    def non_conflict_usages(self) -> list[LimitUsage]:
        """The ``limit_usages`` that reports list. Conflicts between pairs of choices are only summarised."""
        return [usage for usage in self.limit_usages if not isinstance(usage.limit.label, ConflictLabel)]

    @cached_property
    def penalty(self) -> float:
        """The part of the best total that is the penalty for violated soft limits."""
        return self.displayed.view.compute_penalty(np.flatnonzero(self.marginals.chosen))

    @cached_property
    def rooms(self) -> Floats | None:
        return self.displayed.assign_rooms(self.selected)

    @cached_property
    def unassigned(self) -> dict[str, AnyArray]:
        """For a matrix, the labels of the rows and columns that the best solution does not use, by axis name."""
        choices = self.displayed.choices
        if not isinstance(choices, PairChoices):
            return {}
        axes = zip(choices.axes.items(), choices.to_coordinates(self.selected), strict=True)
        return {
            name: labels[np.flatnonzero(np.bincount(used_indices, minlength=len(labels)) == 0)]
            for (name, labels), used_indices in axes
        }

    @cached_property
    def schedule(self) -> dict[str, AnyArray]:
        """For a project, the critical path method columns of the input as read; otherwise empty."""
        if self.displayed.path is None or self.displayed.durations is None:
            return {}
        return compute_schedule(self.displayed.path, self.displayed.durations)

    @property
    def is_unrestricted_project(self) -> bool:
        """Whether the best solution is a project's critical path, so that each regret is a total float."""
        if self.displayed.path is None or self.displayed.durations is None:
            return False
        # ``stops`` holds the source, the sink and then any ``through`` vertices.
        return self.unrestricted_optimum is None and len(get_dag_choices(self.displayed.path).stops) == 2

    @property
    def has_schedule(self) -> bool:
        """Whether the plan is ``schedule``, which ignores limits."""
        return self.is_unrestricted_project and not self.limit_usages

    @property
    def gap(self) -> float | None:
        """The amount by which ``bound`` is worse than the optimum, or ``None`` without a bound."""
        if self.bound is None:
            return None
        gap = self.displayed.view.units.sign * (self.bound - self.marginals.optimum)
        return float(self.round_for_display(np.array([gap]))[0])

    @cached_property
    def _has_negative_costs(self) -> bool:
        return bool((self.displayed.view.units.sign * self.displayed.constraint.costs < 0).any())

    def compute_cost_range(self, flat_indices: Ints) -> tuple[Floats, Floats]:
        """Return the lower and upper ends of the cost ranges of the choices ``flat_indices``.

        A task's cost is its duration. The lower end is clipped at 0 for durations, and for a ``ShortestPath`` without
        negative costs.
        """
        lower, upper = (
            self.displayed.extract_displayed(endpoints)[flat_indices] for endpoints in self.marginals.cost_range
        )
        if self.displayed.durations is not None:
            durations = self.displayed.durations[flat_indices]
            return np.maximum(self.round_to_cost_scale(durations + lower), 0.0), self.round_to_cost_scale(
                durations + upper
            )
        choices = self.displayed.choices
        is_shortest_path = isinstance(choices, ArcChoices) and not isinstance(choices, DagChoices)
        if is_shortest_path and not self._has_negative_costs:
            return np.maximum(lower, 0.0), upper
        return lower, upper

    def compute_regret(self, totals: Floats) -> Floats:
        """Return how much worse ``totals`` are than the optimum, clipped at 0.

        If the optimum is only the best total found, a bound in ``totals`` can be better than it.
        """
        optimum = self.marginals.optimum
        excess = optimum - totals if self.displayed.constraint.maximize else totals - optimum
        return self.round_to_cost_scale(np.maximum(excess, 0.0, out=excess))

    def round_to_cost_scale(self, differences: Floats) -> Floats:
        """Round sums and differences of decimal costs to the cost scale: 0.3, not 0.30000000000000004."""
        units = self.displayed.view.units
        if not units.is_decimal or units.scale <= 1:
            return differences
        is_roundable = np.abs(differences) < _MAX_ROUNDED_MAGNITUDE
        return np.where(
            is_roundable, np.rint(np.where(is_roundable, differences, 0.0) * units.scale) / units.scale, differences
        )

    def round_for_display(self, differences: Floats) -> Floats:
        """Round a small array of ``differences`` of totals to the significant decimal places of the optimum."""
        optimum = self.marginals.optimum
        if optimum == round(optimum):
            return differences
        # Keep 15 significant digits of the optimum, the decimal precision of float64.
        digits = 14 - int(np.log10(abs(optimum)))
        return np.array([round(difference, digits) for difference in differences.tolist()])

    def select_choices(self, kept_only: bool, max_count: int) -> Ints:
        """Return the sorted flat indices of the choices to report, at most ``max_count``.

        If there are more, keep the best solution and the choices of smallest regret.
        """
        flat_indices = np.flatnonzero(self.keep) if kept_only else np.arange(self.displayed.count)
        if len(flat_indices) <= max_count:
            return flat_indices
        # Regrets are nonnegative, so the key -1 ranks the chosen choices first.
        return np.sort(
            flat_indices[argsort_smallest(np.where(self.chosen, -1.0, self.regret)[flat_indices], max_count)]
        )


def argsort_smallest(values: Floats, count: int) -> Ints:
    """Return the indices of the ``count`` smallest ``values`` in ascending order, with ties broken by index."""
    candidates = np.arange(len(values))
    if count < len(values):
        candidates = np.flatnonzero(values <= np.partition(values, count)[count])
    return candidates[np.argsort(values[candidates], kind="stable")[:count]]
