"""Excel report of an ``Answer``: a summary, the plan, the regret matrix and all records."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl import Workbook

from dualsieve._reports import messages
from dualsieve._reports.answer import Answer, ChoiceState
from dualsieve._reports.fields import build_choice_fields, build_swap_fields, iter_choice_chunks, iter_solution_chunks
from dualsieve._reports.plan import build_sensitivity_tables
from dualsieve._reports.records import Columns
from dualsieve._reports.summary_sheet import write_sensitivity_sheet, write_summary_sheet
from dualsieve._reports.worksheet import KEPT_SHADES, Worksheet, to_cell_values
from dualsieve._runtime.types import AnyArray

#: Excel's size limits, minus the header, and the number of rows reserved for text.
MAX_SHEET_ROWS = 1_048_576 - 1
MAX_SHEET_COLUMNS = 16_384 - 1
_RESERVED_ROWS = 100
_MAX_MATRIX_CELLS = 4_000_000
_MAX_SWAP_ROWS = 50


def write_workbook(answer: Answer, kept_only: bool, include_ranges: bool, file: Path) -> list[str]:
    """Write the workbook to ``file``, and return the messages about omitted content.

    The worksheets "Summary" and "Plan" also contain these messages.
    """
    displayed = answer.displayed
    flat_indices = answer.select_choices(kept_only, MAX_SHEET_ROWS)
    omissions = []
    if len(flat_indices) < (answer.keep.sum() if kept_only else displayed.count):
        omissions.append(
            f"Records has the {len(flat_indices):,} choices of least regret, as a sheet holds no more; CSV has all"
        )
    include_matrix = displayed.is_matrix and _can_fit_matrix(answer)
    if displayed.is_matrix and not include_matrix:
        omissions.append("The matrix of regrets is left out, as it is too large for a sheet")
    plan_indices = np.arange(displayed.count) if answer.is_unrestricted_project else answer.selected
    if len(plan_indices) > MAX_SHEET_ROWS - _RESERVED_ROWS:
        plan_indices = plan_indices[: max(MAX_SHEET_ROWS - _RESERVED_ROWS, 0)]
        omissions.append(f"Plan stops after {len(plan_indices):,} choices")
    if sum(len(selected) for _, selected in answer.solutions or []) > MAX_SHEET_ROWS:
        omissions.append(f"Solutions stops after {MAX_SHEET_ROWS:,} lines")
    workbook = Workbook(write_only=True)
    write_summary_sheet(Worksheet(workbook, "Summary"), answer, omissions)
    if sensitivity_tables := build_sensitivity_tables(answer):
        write_sensitivity_sheet(Worksheet(workbook, "What if"), sensitivity_tables)
    _write_plan(
        Worksheet(workbook, "Plan"), answer, _build_plan_fields(answer, plan_indices, include_ranges), omissions
    )
    if include_matrix:
        _write_matrix(Worksheet(workbook, "Regrets"), answer)
    Worksheet(workbook, "Records").write_records(
        iter_choice_chunks(answer, flat_indices, include_ranges), MAX_SHEET_ROWS
    )
    if answer.solutions:
        Worksheet(workbook, "Solutions").write_records(iter_solution_chunks(answer), MAX_SHEET_ROWS)
    workbook.save(file)
    return omissions


def _build_plan_fields(
    answer: Answer, plan_indices: AnyArray, include_ranges: bool
) -> tuple[Columns, dict[str, list[str]]]:
    """Return the columns of the best solution or project schedule, and the inequality prefixes of unproven totals."""
    if answer.is_unrestricted_project:
        schedule = {name.replace("_", " "): values[plan_indices] for name, values in answer.schedule.items()}
        return {"task": answer.displayed.describe_choices(plan_indices)["vertex"]} | schedule, {}
    fields = {
        name: values[: len(plan_indices)]
        for name, values in answer.displayed.describe_solution(answer.selected).items()
    }
    fields |= {"total without": answer.banned[plan_indices], "loss": answer.compute_regret(answer.banned[plan_indices])}
    for name, values in build_choice_fields(answer, plan_indices, include_ranges).items():
        if name in ("mandatory", "lowest_cost", "highest_cost"):
            fields[name.replace("_", " ")] = values
    bound_prefix = "≤" if answer.displayed.constraint.maximize else "≥"
    proven = answer.banned_proven[plan_indices]
    return fields, {
        "total without": np.where(proven, "", bound_prefix).tolist(),
        "loss": np.where(proven, "", "≥").tolist(),
    }


def _write_plan(
    sheet: Worksheet, answer: Answer, table: tuple[Columns, dict[str, list[str]]], omissions: list[str]
) -> None:
    fields, bound_prefixes = table
    sheet.set_widths_from_fields(fields)
    title, *lines = messages.format_headline(answer)
    sheet.write_line([title], "title")
    for line in lines + messages.format_unassigned(answer) + omissions:
        sheet.write_line([line])
    # Consumers locate the table by row index, so all warnings share the otherwise blank row above it.
    warnings = " ".join(f"Warning: {line}." for line in messages.list_warnings(answer))
    sheet.write_line([warnings] if warnings else [], "marked")
    sheet.write_line(fields, "header")
    sheet.write_rows(fields, bound_prefixes)
    if "lowest cost" in fields:
        sheet.write_line()
        sheet.write_line(["The plan stays best while any one cost stays between its lowest and its highest."])
        sheet.write_line(["An empty cell is no limit, or no solution without that choice."])
    if answer.explanation:
        sheet.write_line()
        sheet.write_line([messages.format_verdict(answer, answer.explanation)], "title")
        if answer.swaps:
            swaps = {name: values[:_MAX_SWAP_ROWS] for name, values in build_swap_fields(answer).items()}
            sheet.write_line(swaps, "header")
            sheet.write_rows(swaps)
        if len(answer.swaps) > _MAX_SWAP_ROWS:
            sheet.write_line([f"... and {len(answer.swaps) - _MAX_SWAP_ROWS:,} more"])
        sheet.write_line([messages.format_evidence(answer, answer.explanation)])


def _can_fit_matrix(answer: Answer) -> bool:
    row_count, column_count = map(len, answer.displayed.choices.axes.values())
    return (
        row_count <= MAX_SHEET_ROWS - _RESERVED_ROWS
        and column_count <= MAX_SHEET_COLUMNS
        and row_count * column_count <= _MAX_MATRIX_CELLS
    )


def _write_matrix(sheet: Worksheet, answer: Answer) -> None:
    """Write the regrets in the layout of the cost matrix, followed by the colour legend."""
    choices = answer.displayed.choices
    rows, columns = (to_cell_values(labels[np.arange(len(labels))]) for labels in choices.axes.values())
    choice_indices = np.full((len(rows), len(columns)), -1)  # -1 for a pair that is not stored.
    choice_indices[choices.to_coordinates(np.arange(answer.displayed.count))] = np.arange(answer.displayed.count)
    regret = to_cell_values(answer.regret)
    styles = _compute_matrix_styles(answer)
    bound_prefixes = np.where(answer.proven, "", "≥").tolist()

    def iter_row_cells(label: Any, flat_indices: list[int]) -> Iterator[Any]:
        yield sheet.get_cell(label, "header")
        for flat_index in flat_indices:
            yield (
                sheet.get_cell(None, "FORBIDDEN")
                if flat_index < 0
                else sheet.get_cell(regret[flat_index], styles[flat_index], bound_prefixes[flat_index])
            )

    sheet.set_widths([[*answer.state_names, *rows], *([label] for label in columns)])
    sheet.sheet.freeze_panes = "B2"
    sheet.write_line(["regret", *columns], "header")
    for label, flat_indices in zip(rows, choice_indices, strict=True):
        sheet.append_row(iter_row_cells(label, flat_indices.tolist()))
    sheet.write_line()
    for state in ChoiceState:
        sheet.write_line([answer.state_names[state]], state.name)
    sheet.write_line(["A regret is how much worse the best total gets if that pair is taken."])


def _compute_matrix_styles(answer: Answer) -> list[str]:
    styles = np.array([state.name for state in ChoiceState], object)[answer.states]
    kept = answer.states == ChoiceState.KEPT
    relative_regret = answer.regret[kept] / (answer.regret[kept].max(initial=0.0) or 1.0)
    shade_indices = np.minimum(np.nan_to_num(relative_regret) * len(KEPT_SHADES), len(KEPT_SHADES) - 1).astype(int)
    styles[kept] = np.array(KEPT_SHADES, object)[shade_indices]
    return styles.tolist()
