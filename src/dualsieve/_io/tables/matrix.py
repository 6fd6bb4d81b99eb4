"""Reader for cost matrices, with or without labels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dualsieve._io.ambiguity import Ambiguity
from dualsieve._io.cells.numbers import read_costs_with_missing
from dualsieve._io.sheets.number_formats import is_missing_marker, is_number, is_value
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.tables import margins
from dualsieve._io.tables.column_roles import IGNORE, TableRoles
from dualsieve._io.tables.counts import COLUMN_COUNT_ROLES, ROW_COUNT_ROLES, read_bounds, read_counts
from dualsieve._io.tables.flags import are_flags
from dualsieve._io.tables.headers import has_keyword
from dualsieve._io.tables.labels import join_labels, read_unique_labels
from dualsieve._io.tables.layout import LABEL_LAYOUTS, detect_label_layout
from dualsieve._io.tables.margins import list_cost_indices
from dualsieve._io.tables.text_columns import (
    classify_text_columns,
    convert_flags,
    find_label_column,
    list_text_readings,
)
from dualsieve._io.tables.vocabulary import NOTES
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_count
from dualsieve._runtime.types import AnyArray, Floats

#: If more rows than this have an empty label cell, the empty cells are merged cells or optional name parts.
_MAX_UNNAMED_COUNT = 3


class CostTable(NamedTuple):
    costs: Any
    rows: Any
    columns: Any
    #: The arrays among lower, upper, row_lower and row_upper that the table specifies.
    counts: Mapping[str, Floats] = {}
    #: Columns or rows with the role "use", by requested name, in the shape of the choices.
    uses: Mapping[str, AnyArray] = {}
    #: Per-row or per-column limits, by (requested name, side). NaN means no limit.
    bounds: Mapping[tuple[str, str], Floats] = {}
    #: Whether the costs are ranks from a preference form.
    is_ranking: bool = False


def create_numbered_table(costs: Any) -> CostTable:
    """Return a ``CostTable`` of ``costs`` with rows and columns numbered from 1."""
    return CostTable(costs, range(1, costs.shape[0] + 1), range(1, costs.shape[1] + 1))


def read_matrix(sheet: Sheet, maximize: bool, labels: str | None) -> CostTable:
    source, sheet = sheet.source, insert_corner_cell(sheet)
    if not labels and any(map(is_number, sheet.cells[0])):
        sheet.check_row_lengths()
    has_row_labels, has_header = (
        LABEL_LAYOUTS[labels] if labels else detect_label_layout(sheet, len(sheet.line_numbers))
    )
    lacks_names = has_header and not labels and (not has_row_labels or has_keyword(sheet.cells[0, 0], NOTES))
    if lacks_names and (index := find_label_column(sheet)):
        sheet, has_row_labels = (
            sheet.select(columns=[index, *np.delete(np.arange(len(sheet.column_numbers)), index)]),
            True,
        )
    body = sheet.select(slice(int(has_header), None))
    table_roles = create_table_roles(sheet, body, has_row_labels, has_header)
    limit_indices = margins.reserve_limit_margins(table_roles)
    margins.classify_by_label(table_roles)
    body = convert_flags(table_roles, body)
    if has_header:
        classify_text_columns(table_roles, body)
    rows, columns = list_cost_indices(table_roles.rows), list_cost_indices(table_roles.columns)
    sheet.select(columns=columns[-1:]).select(
        [0, *(index + 1 for index in rows)] if has_header else rows
    ).check_row_lengths()
    block = body.select(rows if table_roles.rows.roles else slice(None), columns)
    hint = "" if labels or (has_row_labels and has_header) else " (if it is a label, give --labels)"
    try:
        costs = read_costs_with_missing(block, source.noun, maximize, hint)
    except InvalidInput as error:
        is_final = isinstance(error, Ambiguity) or hint or source.noun != "cost"
        if is_final or not (readings := list_text_readings(table_roles.columns, columns, block)):
            raise
        raise Ambiguity(str(error), readings) from None
    table = build_cost_table(table_roles, sheet, body, costs)
    uses, bounds = {}, {}
    for (name, side), index in limit_indices.items():
        block = _get_margin(table_roles, body, side, index)
        if name in source.limit_names:
            block.check_nonempty("use")
            uses[name] = np.broadcast_to(read_bounds(block, "use").reshape(block.cells.shape), table.costs.shape)
        if (name, side) in source.limit_names.bound_names:
            bounds[name, side] = read_bounds(block)
    return table._replace(uses=uses, bounds=bounds)


def _get_margin(table_roles: TableRoles, body: Sheet, side: str, index: int) -> Sheet:
    """Return column ``index`` if ``side`` is "row", or else row ``index``, restricted to the cells beside costs."""
    if side == "row":
        return body.select(list_cost_indices(table_roles.rows), [index])
    return body.select([index], list_cost_indices(table_roles.columns))


def create_table_roles(head: Sheet, body: Sheet, has_row_labels: bool, has_header: bool) -> TableRoles:
    """Return the ``TableRoles`` of a matrix, with the options applied.

    ``head`` starts with the first row of the table, and ``body`` with the first column below any header. A row whose
    first cell is empty takes its name from the text in one of the next two cells.
    """
    names = [
        first
        or next(
            (cell for cell in others if cell[:1].isalpha() and not (is_missing_marker(cell) or are_flags([cell]))), ""
        )
        for first, *others in body.cells[:, :3].tolist()
    ]
    header = head.cells[0].tolist() if has_header else [""] * len(head.column_numbers)
    table_roles = TableRoles(header, head.column_numbers, body, names if has_row_labels else [""] * len(names))
    table_roles.apply_options(["row", "cost", *ROW_COUNT_ROLES], ["cost", *COLUMN_COUNT_ROLES])
    if has_row_labels:
        table_roles.columns.roles.setdefault(0, "unused" if table_roles.columns.get_indices("row") else "row")
    return table_roles


def build_cost_table(table_roles: TableRoles, head: Sheet, body: Sheet, costs: AnyArray) -> CostTable:
    """Return the ``CostTable``. ``costs`` has the rows and columns of ``list_cost_indices``."""
    source, label_columns = table_roles.source, table_roles.columns.get_indices("row")
    if not costs.size:
        raise source.create_error("holds labels but no costs", head.line_numbers[0])
    parsed_rows, parsed_columns = list_cost_indices(table_roles.rows), list_cost_indices(table_roles.columns)
    margins.classify_by_values(table_roles, costs, _find_unnamed_rows(table_roles, body, parsed_rows))
    rows, columns = list_cost_indices(table_roles.rows), list_cost_indices(table_roles.columns)
    if (len(rows), len(columns)) != costs.shape:
        costs = costs[np.isin(parsed_rows, rows)][:, np.isin(parsed_columns, columns)]
    labels = {}
    if label_columns:
        names = body.select(columns=label_columns[:1]).with_column(join_labels(body.cells[:, label_columns].T))
        labels["row"] = read_unique_labels(names.select(rows), "row label")
    if head.line_numbers[0] != body.line_numbers[0]:
        labels["column"] = read_unique_labels(head.select([0], columns), "column label")
    summary = f"a {len(rows):,} x {len(columns):,} matrix "
    summary += f"with {' and '.join(labels)} labels" if labels else "without labels, numbered from 1"
    if np.ma.is_masked(costs):
        summary += (
            f", {format_count(np.ma.count_masked(costs), 'empty cell')}{' forbidden' if source.noun == 'cost' else ''}"
        )
    table_roles.write_notes(
        summary,
        ["cost", "row"] if head.column_numbers[label_columns].tolist() == [head.column_numbers.min()] else ["cost"],
    )
    # Drop titles that were merged into the column labels as an upper header.
    source.titles = [
        text
        for text in source.titles
        if not any(f"{name} ".startswith(f"{text} ") for name in table_roles.columns.names)
    ]
    source.role_headers.pop("cost", None)  # In a matrix, this header is only a column label.
    counts: dict[str, Floats] = {}
    for side, axis, roles in (
        ("row", table_roles.columns, ROW_COUNT_ROLES),
        ("column", table_roles.rows, COLUMN_COUNT_ROLES),
    ):
        # Reversed, so that a lower or upper count overrides the exact count.
        for role in filter(axis.get_indices, reversed(roles)):
            index, *others = axis.get_indices(role)
            if others:
                question = f"{axis.format_title(others[0])} gives the same kind of count as {axis.format_title(index)}"
                raise source.create_ambiguity(question, *(axis.create_reading(i, IGNORE) for i in (others[0], index)))
            counts |= read_counts(_get_margin(table_roles, body, side, index), role)
    table = create_numbered_table(costs)
    return CostTable(costs, labels.get("row", table.rows), labels.get("column", table.columns), counts)


def _find_unnamed_rows(table_roles: TableRoles, body: Sheet, rows: list[int]) -> list[int]:
    """Return the ``rows`` with an empty label cell, and the last row if only it lacks an attribute (a phone number)."""
    is_empty = (
        body.cells[np.ix_(rows, table_roles.columns.get_indices("unused") + table_roles.columns.get_indices(IGNORE))]
        == ""
    )
    label_columns = table_roles.columns.get_indices("row")
    unnamed_rows = [
        index for index in rows if table_roles.rows.names[index] and not all(body.cells[index, label_columns])
    ]
    unnamed_rows += rows[-1:] if len(rows) > 3 and (is_empty[-1] & ~is_empty[:-2].any(axis=0)).any() else []
    return unnamed_rows if len(unnamed_rows) <= _MAX_UNNAMED_COUNT else []


def insert_corner_cell(sheet: Sheet) -> Sheet:
    """Insert the corner cell that R and aligned text omit, unless the last column holds notes without a header."""
    column_count, last_cells = sheet.column_numbers[-1], sheet.cells[1:, -1]
    if sheet.row_lengths[:2].tolist() != [column_count - 1, column_count] or not sheet.cells[0, 0]:
        return sheet
    has_notes = any(last_cells) and not any(is_value(cell) or is_missing_marker(cell) for cell in last_cells)
    if has_notes or (any(map(is_number, sheet.cells[0])) and any(map(is_number, sheet.cells[1:, 0]))):
        return sheet
    cells = np.vstack([np.roll(sheet.cells[0], 1), sheet.cells[1:]])
    return replace(sheet, cells=cells, row_lengths=np.append(column_count, sheet.row_lengths[1:]))
