"""The record fields shared by the CSV, JSON, workbook and HTML reports."""

from collections.abc import Callable, Iterator

import numpy as np

from dualsieve._constraints.choices.arcs import ArcChoices
from dualsieve._reports.answer import Answer
from dualsieve._reports.records import CHUNK_SIZE, Columns
from dualsieve._reports.swaps import NO_CHOICE
from dualsieve._runtime.types import Floats, Ints


def build_choice_fields(answer: Answer, flat_indices: Ints, include_ranges: bool = True) -> Columns:
    """Return the record columns of the choices ``flat_indices``.

    Append new fields last: consumers may rely on the order.
    """
    fields = answer.displayed.describe_choices(flat_indices) | {
        "chosen": answer.chosen[flat_indices],
        "forced": answer.forced[flat_indices],
        "banned": answer.banned[flat_indices],
        "regret": answer.compute_regret(answer.forced[flat_indices]),
    }
    if answer.filtering:
        fields |= {"keep": answer.keep[flat_indices], "mandatory": answer.mandatory[flat_indices]}
    fields |= {name: values[flat_indices] for name, values in answer.schedule.items()}
    if answer.rooms is not None:
        fields["room"] = answer.rooms[flat_indices]
    if not answer.marginals.exact:
        fields["proven"] = answer.proven[flat_indices]
    if include_ranges:
        fields["lowest_cost"], fields["highest_cost"] = answer.compute_cost_range(flat_indices)
    if isinstance(answer.displayed.choices, ArcChoices):
        fields["step"] = _compute_path_steps(answer, flat_indices)
    if not answer.marginals.exact:
        fields["banned_proven"] = answer.banned_proven[flat_indices]
    return fields


def _compute_path_steps(answer: Answer, flat_indices: Ints) -> Floats:
    """Return the 1-based position of each choice on the best path, or infinity for a choice that is not on it."""
    steps = np.full(len(flat_indices), np.inf)
    _, path_positions, on_path = np.intersect1d(answer.selected, flat_indices, assume_unique=True, return_indices=True)
    steps[on_path] = path_positions + 1
    return steps


def iter_choice_chunks(answer: Answer, flat_indices: Ints, include_ranges: bool = True) -> Iterator[Columns]:
    # Without choices, yield one empty chunk, from which the writers take the header.
    for start in range(0, max(len(flat_indices), 1), CHUNK_SIZE):
        yield build_choice_fields(answer, flat_indices[start : start + CHUNK_SIZE], include_ranges)


def iter_solution_chunks(answer: Answer) -> Iterator[Columns]:
    """Yield, for each solution of --top, one record per selected choice."""
    for rank, (total, selected) in enumerate(answer.solutions or [], 1):
        ranking: Columns = {"rank": np.full(len(selected), rank), "total": np.full(len(selected), total)}
        yield ranking | answer.displayed.describe_solution(selected)


def build_swap_fields(answer: Answer) -> Columns:
    """Return one record per swap, with its change to the total. "from" or "to" is ``None`` where the row is
    unassigned.
    """
    displayed = answer.displayed
    dropped, added = np.array(answer.swaps, np.int64).reshape(-1, 2).T
    # ``NO_CHOICE`` is negative, so the maximum is always a valid flat index.
    swapped = np.maximum(dropped, added)
    get_costs: Callable[[Ints], Floats]
    if displayed.durations is None:
        get_costs = displayed.view.get_costs
        labels = displayed.choices.get_columns(swapped)
        if not isinstance(displayed.choices, ArcChoices):  # The remaining column of an arc is its id.
            labels = {name: labels[name] for name in displayed.choices.axes}
    else:
        get_costs = displayed.durations.take
        labels = displayed.describe_choices(swapped)
    change = np.zeros(len(swapped))
    change[added != NO_CHOICE] += get_costs(added[added != NO_CHOICE])
    change[dropped != NO_CHOICE] -= get_costs(dropped[dropped != NO_CHOICE])
    fields: Columns
    if displayed.is_matrix:
        row, column = displayed.key_fields
        fields = {row: labels[row]}
        for name, flat_indices in [("from", dropped), ("to", added)]:
            # Index 0 is a placeholder for ``NO_CHOICE``, whose label is overwritten below.
            fields[name] = displayed.describe_choices(np.maximum(flat_indices, 0))[column].astype(object)
            fields[name][flat_indices == NO_CHOICE] = None
    else:
        fields = {"move": np.where(added == NO_CHOICE, "drop", "take")} | labels
    return fields | {"change": answer.round_to_cost_scale(change)}
