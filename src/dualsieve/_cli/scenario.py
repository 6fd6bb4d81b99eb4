"""Application of --force and --ban to a constraint."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dualsieve._constraints.choices.arcs import ArcChoices
from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.types import AnyArray, Bools, Ints


class Scenario(NamedTuple):
    displayed: DisplayedChoices
    #: The labels of the removed rows and columns, by axis name.
    excluded_labels: dict[str, AnyArray]
    #: The original flat index of each remaining choice, or ``None`` if no row or column is removed.
    original_indices: Ints | None = None

    def map_index(self, flat_index: int, flag: str) -> int:
        """Map ``flat_index`` of the original constraint to its index in this scenario."""
        if self.original_indices is None:
            return flat_index
        matches = np.flatnonzero(self.original_indices == flat_index)
        if not matches.size:
            raise InvalidInput(f"{flag} names a choice in a row or column that --ban leaves out")
        return int(matches[0])


def build_scenario(displayed: DisplayedChoices, force: list[str], ban: list[str]) -> Scenario:
    """Apply ``force`` and ``ban``.

    A row or column banned by a wildcard is removed from the matrix, so it need not be assigned.
    """
    if not force and not ban:
        return Scenario(displayed, {})
    forced_indices = [int(displayed.resolve_choice(text, "--force")[0]) for text in force]
    allowed, axis_masks = _parse_bans(displayed, ban)
    scenario = Scenario(displayed, {})
    if not all(mask.all() for mask in axis_masks):
        from dualsieve._constraints.submatrix import extract_submatrix

        reduced, original_indices = extract_submatrix(displayed.constraint, *axis_masks)
        axes = zip(displayed.choices.axes.items(), axis_masks, strict=True)
        excluded_labels = {name: labels[np.flatnonzero(~mask)] for (name, labels), mask in axes}
        scenario = Scenario(
            replace(DisplayedChoices.from_constraint(reduced), headers=displayed.headers),
            excluded_labels,
            original_indices,
        )
        allowed = allowed[original_indices]
    constraint = scenario.displayed.constraint
    required = np.zeros(constraint.shape, bool)
    required.flat[[scenario.map_index(flat_index, "--force") for flat_index in forced_indices]] = True
    restricted = constraint.restrict(allowed.reshape(constraint.shape), required)
    return scenario._replace(displayed=replace(scenario.displayed, constraint=restricted))


def _parse_bans(displayed: DisplayedChoices, ban: list[str]) -> tuple[Bools, list[Bools]]:
    """Return the flat mask of allowed choices and, for a matrix, the masks of the remaining rows and columns."""
    choices = displayed.choices
    allowed = np.ones(np.prod(choices.shape), bool)
    axis_masks = []
    if isinstance(choices, PairChoices):
        axis_masks = [np.ones(len(labels), bool) for labels in choices.axes.values()]
    for text in ban:
        wildcard = displayed.parse_wildcard(text)
        if wildcard is None:
            allowed[displayed.resolve_choice(text, "--ban", allow_multiple=True)] = False
            continue
        axis, indices = wildcard
        if axis_masks:
            axis_masks[axis][indices] = False
        else:
            coordinates = choices.to_coordinates(np.arange(len(allowed)))
            is_undirected = isinstance(choices, ArcChoices) and not choices.directed
            for coordinate in coordinates if is_undirected else [coordinates[axis]]:
                allowed[np.isin(coordinate, indices)] = False
    return allowed, axis_masks
