"""The report view of a roster: one duty per person and day, with the model's two rest values merged into "off"."""

from typing import Any

import numpy as np

from dualsieve._applications.roster.model import merge_rest_values
from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.input.labels import Labels
from dualsieve._constraints.regular import Regular
from dualsieve._constraints.results.filtering import Filtering
from dualsieve._constraints.results.marginals import Marginals
from dualsieve._constraints.view import View
from dualsieve._engines.results import Domains, MarginalTable
from dualsieve._io.roster.rules import RosterRules
from dualsieve._runtime.types import AnyArray


class DutyChoices(Choices):
    def __init__(self, rules: RosterRules) -> None:
        names = {"person": [person.name for person in rules.staff], "day": rules.days.labels, "shift": rules.duties}
        super().__init__(
            rules.shape, {axis: Labels(len(axis_labels), axis_labels) for axis, axis_labels in names.items()}, "duty"
        )

    def to_coordinates(self, flat_indices: Any) -> tuple[Any, ...]:
        return np.unravel_index(flat_indices, self.shape)


class DutyView:
    """Converts search results on ``roster`` to results indexed by duty."""

    def __init__(self, rules: RosterRules, roster: Constraint) -> None:
        self._roster = roster
        costs = self._merge_rest_values(roster.view.engine.costs, np.minimum)
        person_count, day_count, duty_count = rules.shape
        #: Holds the labels, costs and units for the reports, but none of the rules. It is never solved.
        self.constraint = Regular(
            np.zeros((person_count * day_count, duty_count)), np.zeros((1, duty_count), int), 0, [0]
        )
        engine = self.constraint.view.engine.with_costs(costs.ravel(), roster.view.engine.is_integral)
        self.constraint.view = View(engine, DutyChoices(rules), roster.view.units)

    def build_marginals(self, table: MarginalTable) -> Marginals:
        """Convert ``table`` to duties.

        A selected duty's banned total is the minimum forced total of that day's other duties.
        """
        engine = self._roster.view.engine
        chosen = self._merge_rest_values(engine.to_mask(table.selected), np.logical_or)
        forced = self._merge_rest_values(table.forced, np.minimum)
        selected_banned = np.where(chosen, np.inf, forced).min(axis=-1)
        # A duty's forced total is exact if a value with an exact total attains the minimum.
        proven = None
        if table.proven is not None:
            proven = (
                self._merge_rest_values(np.where(table.proven, table.forced, np.inf), np.minimum) == forced
            ).ravel()
        merged = table._replace(
            selected=np.flatnonzero(chosen),
            forced=forced.ravel(),
            selected_banned=selected_banned.ravel(),
            proven=proven,
        )
        view = self.constraint.view
        return view.build_marginals(merged, view.engine.costs.reshape(chosen.shape), view.describe)

    def build_filtering(self, domains: Domains) -> Filtering:
        """Convert ``domains`` to duties. A duty is mandatory if it is the only one kept for its person and day."""
        if domains.keep is not None:
            keep = self._merge_rest_values(domains.keep, np.logical_or)
            kept_counts = keep.sum(axis=-1, keepdims=True)
            domains = (
                domains._replace(keep=keep, mandatory=keep & (kept_counts == 1))
                if kept_counts.all()
                else Domains(np.inf)
            )
        return self.constraint.view.build_filtering(domains, duals_used=0)

    def _merge_rest_values(self, flat_values: AnyArray, merge: np.ufunc) -> AnyArray:
        return merge_rest_values(flat_values.reshape(self._roster.shape), merge)
