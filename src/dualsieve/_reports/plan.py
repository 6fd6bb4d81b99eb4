"""The best solution as plan tables with the input's headers."""

import math
from dataclasses import replace

import numpy as np

from dualsieve._constraints.choices.arcs import ArcChoices
from dualsieve._constraints.choices.intervals import IntervalChoices
from dualsieve._io.templates.conflict import ConflictLabel
from dualsieve._reports.answer import Answer, argsort_smallest
from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._reports.plan_table import Cell, GanttBar, PlanTable
from dualsieve._reports.records import Columns, format_times
from dualsieve._runtime.text import format_count, format_number
from dualsieve._runtime.types import AnyArray, Floats, Ints

#: Maximum number of rows per table, a heuristic limit for readability. The records contain all rows.
MAX_TABLE_ROWS = 2_000
_MAX_SENSITIVITY_ROWS = 15
#: With at most this many limits, each limit gets a column of its coefficients.
_MAX_COEFFICIENT_COLUMNS = 4

#: (header, values) pairs. Headers need not be unique.
_NamedColumns = list[tuple[str, AnyArray]]


def build_plan_tables(answer: Answer) -> list[PlanTable]:
    displayed = answer.displayed
    if displayed.build_plan is not None:
        return displayed.build_plan(answer.marginals.chosen.ravel())
    if answer.has_schedule:
        return [_build_schedule_table(answer)]
    if displayed.durations is not None:
        tasks = _attach_headers(displayed, displayed.describe_choices(answer.selected))
        durations = displayed.get_header("duration"), displayed.durations[answer.selected]
        return [build_table("The longest chain of tasks", tasks, [durations])]
    if isinstance(displayed.choices, ArcChoices):
        return [_build_route_table(answer)]
    return _build_assignment_tables(answer) if displayed.is_matrix else _build_selection_tables(answer)


def build_table(title: str, columns: _NamedColumns, summed_columns: _NamedColumns | None = None) -> PlanTable:
    """Build a table of ``columns`` followed by ``summed_columns``, with a total row that sums ``summed_columns``."""
    all_columns = columns + (summed_columns or [])
    row_count = len(all_columns[0][1])
    rows = [list(row) for row in zip(*(_to_cells(values[:MAX_TABLE_ROWS]) for _, values in all_columns), strict=True)]
    total: list[Cell] | None = None
    if summed_columns and row_count > 1:
        total = ["Total", *[""] * (len(columns) - 1), *(_sum_finite(values) for _, values in summed_columns)]
    return PlanTable(
        title, [header for header, _ in all_columns], rows, total=total, omitted_row_count=row_count - len(rows)
    )


def _to_cells(values: AnyArray) -> list[Cell]:
    if values.dtype.kind == "f":
        return values.tolist()
    if values.dtype.kind in "mM":
        return list(format_times(values))
    return ["" if label is None else str(label) for label in values.tolist()]


def _sum_finite(values: Floats) -> float:
    return math.fsum(values[np.isfinite(values)].tolist())


def _attach_headers(displayed: DisplayedChoices, fields: Columns) -> _NamedColumns:
    return [(displayed.get_header(name), values) for name, values in fields.items()]


def _build_label_and_amount_columns(
    displayed: DisplayedChoices, fields: Columns, flat_indices: Ints
) -> tuple[_NamedColumns, _NamedColumns]:
    """Return the label columns of the choices, and the columns of their costs and limit coefficients."""
    cost_field = displayed.choices.cost_noun
    labels = _attach_headers(displayed, {name: values for name, values in fields.items() if name != cost_field})
    return labels, [
        (displayed.get_header(cost_field), fields[cost_field]),
        *_build_coefficient_columns(displayed, flat_indices),
    ]


def _build_coefficient_columns(displayed: DisplayedChoices, flat_indices: Ints) -> _NamedColumns:
    labels = {
        index: limit.label
        for index, limit in enumerate(displayed.view.limit_specs)
        if not isinstance(limit.label, ConflictLabel)
    }
    if not 0 < len(labels) <= _MAX_COEFFICIENT_COLUMNS:
        return []
    return [
        (str(label), row[flat_indices])
        for label, row in zip(labels.values(), displayed.view.get_limit_coefficients(list(labels)), strict=True)
        if label is not None and not _is_single_row_limit(displayed, row)
    ]


def _is_single_row_limit(displayed: DisplayedChoices, coefficients: Floats) -> bool:
    """Return whether all nonzero ``coefficients`` of a limit belong to a single row of the cost matrix."""
    support = np.flatnonzero(np.isfinite(coefficients) & (coefficients != 0))
    return displayed.is_matrix and len(np.unique(displayed.choices.to_coordinates(support)[0])) == 1


def _build_assignment_tables(answer: Answer) -> list[PlanTable]:
    """Return the table of selected pairs, and at most one more table per axis.

    That table has the totals per label if a label is in several pairs, and otherwise lists the unassigned labels.
    """
    displayed = answer.displayed
    labels, amounts = _build_label_and_amount_columns(
        displayed, displayed.describe_choices(answer.selected), answer.selected
    )
    tables = [build_table("Who does what", labels, amounts)]
    for (axis, names), axis_indices in zip(
        displayed.choices.axes.items(), displayed.choices.to_coordinates(answer.selected), strict=True
    ):
        header = displayed.get_header(axis)
        counts = np.bincount(axis_indices, minlength=len(names))
        if counts.max(initial=0) > 1:
            sums = [(title, np.bincount(axis_indices, values, len(names))) for title, values in amounts]
            label_columns = [(header, names[np.arange(len(names))])]
            tables.append(
                build_table(f"Total for each {header}", label_columns, [("assigned", counts.astype(float)), *sums])
            )
        elif not counts.all():
            tables.append(build_table("Not assigned", [(header, names[np.flatnonzero(counts == 0)])]))
    return tables


def _build_route_table(answer: Answer) -> PlanTable:
    displayed = answer.displayed
    path_arcs = answer.selected
    if displayed.path:  # The original arcs are indexed after the vertices.
        arc_mask = answer.marginals.chosen[displayed.count :]
        displayed = replace(DisplayedChoices.from_constraint(displayed.path), headers=displayed.headers)
        path_arcs = displayed.get_selected(displayed.extract_displayed(arc_mask))
    arcs = displayed.choices
    assert isinstance(arcs, ArcChoices)
    labels, amounts = _build_label_and_amount_columns(displayed, displayed.describe_solution(path_arcs), path_arcs)
    source, sink = arcs.vertices[arcs.stops[:2]]
    step_column = "step", np.arange(1, len(path_arcs) + 1)
    return build_table(f"The route from {source} to {sink}", [step_column, *labels], amounts)


def _build_selection_tables(answer: Answer) -> list[PlanTable]:
    displayed = answer.displayed
    choices = displayed.choices
    index_groups = [answer.selected, np.flatnonzero(~answer.chosen)]
    titles = "Taken", "Left out"
    if isinstance(choices, IntervalChoices):
        titles = "Taken", "Turned down"
        index_groups = [
            flat_indices[np.argsort(choices.starts[flat_indices], kind="stable")] for flat_indices in index_groups
        ]
    selected, unselected = index_groups
    group_fields = displayed.describe_solution(selected), displayed.describe_choices(unselected)
    return [
        build_table(
            f"{title}: {len(flat_indices):,} of {displayed.count:,}",
            *_build_label_and_amount_columns(displayed, fields, flat_indices),
        )
        for title, fields, flat_indices in zip(titles, group_fields, index_groups, strict=True)
    ]


def _build_schedule_table(answer: Answer) -> PlanTable:
    displayed = answer.displayed
    order = np.argsort(answer.schedule["earliest_start"], kind="stable")
    start, duration, slack = (answer.schedule[name][order] for name in ("earliest_start", "duration", "float"))
    finish = answer.round_to_cost_scale(start + duration)
    columns = _attach_headers(displayed, displayed.describe_choices(order) | {"duration": duration})
    table = build_table("The schedule", [*columns, ("start", start), ("finish", finish), ("can slip by", slack)])
    times = np.column_stack([start, finish, finish + slack])[:MAX_TABLE_ROWS]
    times[~np.isfinite(times).all(axis=1)] = 0.0  # A task with no path to the sink has no bar.
    caption = "Each task starts as early as it can. Dark tasks cannot slip; the others can, as far as their grey line."
    return replace(table, bars=[GanttBar(*row) for row in times.tolist()], caption=caption)


def build_limit_tables(answer: Answer) -> list[PlanTable]:
    """Return the table of limits, unless the command's ``build_plan`` callback reports them."""
    usages = answer.non_conflict_usages
    if answer.displayed.build_plan is not None or not usages:
        return []
    displayed_usages = usages[:MAX_TABLE_ROWS]
    rows: list[list[Cell]] = [[usage.name, usage.limit.format_bounds(), usage.activity] for usage in displayed_usages]
    # Column 2 is the activity.
    violated_cells = {(row, 2) for row, usage in enumerate(displayed_usages) if usage.is_violated}
    caption = f"Marked: {format_count(len(violated_cells), 'limit')} missed, at a penalty." if violated_cells else ""
    omitted_count = len(usages) - len(displayed_usages)
    return [
        PlanTable(
            "Limits",
            ["limit", "allowed", "used"],
            rows,
            violated_cells,
            omitted_row_count=omitted_count,
            caption=caption,
        )
    ]


def build_sensitivity_tables(answer: Answer) -> list[PlanTable]:
    """Return tables of the banned totals farthest from the optimum and the forced totals nearest to it."""
    if answer.is_unrestricted_project:
        return []
    largest_loss_indices = answer.selected[
        argsort_smallest(-answer.compute_regret(answer.banned[answer.selected]), _MAX_SENSITIVITY_ROWS)
    ]
    alternatives = np.flatnonzero(~answer.chosen & np.isfinite(answer.regret))
    smallest_regret_indices = alternatives[argsort_smallest(answer.regret[alternatives], _MAX_SENSITIVITY_ROWS)]
    sections = [
        ("If one of these has to go", largest_loss_indices, len(answer.selected), answer.banned, answer.banned_proven),
        ("If one of these has to be taken", smallest_regret_indices, len(alternatives), answer.forced, answer.proven),
    ]
    tables = []
    for title, flat_indices, choice_count, totals, proven in sections:
        if not flat_indices.size:
            continue
        fields = answer.displayed.describe_choices(flat_indices)
        labels = _attach_headers(answer.displayed, {key: fields[key] for key in answer.displayed.key_fields})
        losses = answer.round_for_display(answer.compute_regret(totals[flat_indices]))
        table = build_table(title, [*labels, ("best total then", totals[flat_indices]), ("worse by", losses)])
        for row, total, loss, is_proven in zip(
            table.rows, totals[flat_indices], losses, proven[flat_indices], strict=True
        ):
            if np.isinf(total):
                row[-2:] = "no plan", ""
            elif not is_proven:
                row[-2:] = f"{format_number(total)} at best", f"{format_number(loss)} or more"
        tables.append(replace(table, omitted_row_count=choice_count - len(flat_indices)))
    return tables
