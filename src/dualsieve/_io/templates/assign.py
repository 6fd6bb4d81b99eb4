"""The ``assign`` template: a cost matrix with count bounds in its margins, and coefficient matrices for side
constraints.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from dualsieve._io.source import Source
from dualsieve._io.tables.matrix import CostTable
from dualsieve._io.templates import common
from dualsieve._io.templates.cell import Cell, index_names, normalize_key
from dualsieve._io.templates.common import Conflict
from dualsieve._io.templates.reader import Template
from dualsieve._io.templates.spec import Setting, SheetSpec, TemplateSpec
from dualsieve._io.templates.table import Table
from dualsieve._runtime.text import format_count, format_label
from dualsieve._runtime.types import Floats

_EXAMPLE_JOBS = ["Reception", "Kitchen", "Deliveries", "Accounts"]
_USES_SHEET = SheetSpec(
    "Hours",
    'What each pair uses, for sheet "Limits". The names are those of sheet "Costs", in any order. Copy this sheet '
    "for another kind of limit, or leave it empty.",
    ["Name"],
    [["Ann", 6, 5, 4, 5], ["Ben", 6, 5, 4, None], ["Cara", 6, 4, 4, 6], ["Dev", 7, 6, 5, 6]],
    example_columns=_EXAMPLE_JOBS,
    amount_columns=[],
    may_be_empty=True,
    is_lookup=True,
)
TEMPLATE = TemplateSpec(
    "assign",
    [
        common.GOAL_SETTING,
        Setting("Rows are", "Person", "What the reports call a row."),
        Setting("Columns are", "Job", "What the reports call a column."),
        common.NOUN_SETTING,
    ],
    [
        SheetSpec(
            "Costs",
            "One number for each pair; an empty cell rules its pair out. At least and At most say how many columns a "
            'row takes, and how many rows a column takes; "any" is no limit. Add a column for each job, and a row for '
            "each person.",
            ["Name", "At least", "At most"],
            [
                ["Ann", 1, 2, 40, 55, 70, 35],
                ["Ben", 1, 2, 45, 50, 60, None],
                ["Cara", 1, 2, 60, 45, 50, 65],
                ["Dev", 0, 1, 50, 65, 80, 60],
            ],
            example_columns=_EXAMPLE_JOBS,
            amount_columns=[],
            fixed_rows=[["At least", None, None, 1, 2, 1, 1], ["At most", None, None, 1, 2, 1, 1]],
        ),
        _USES_SHEET,
        SheetSpec(
            "Limits",
            'Limit the sum of a sheet over the chosen pairs. For is "all", "each row", "each column", or one name, '
            'which then replaces "each". It may be left empty.',
            ["Sum of", "For", "At least", "At most"],
            [["Hours", "each row", None, 10], ["Hours", "Cara", None, 6]],
            may_be_empty=True,
        ),
        common.create_conflicts_sheet(
            [["Ann", "Ben"]],
            "Two rows that may not share a column, two columns that no row may both take, or a row and a column "
            "that may not be paired.",
        ),
    ],
)

_AXES = ("row", "column")
#: Name-to-index mappings for the rows and for the columns.
_NameIndices = tuple[dict[str, int], dict[str, int]]
#: (axis, index) to which a limit applies. ``None`` is a wildcard.
_Scope = tuple[int | None, int | None]


class MatrixLimit(NamedTuple):
    """Bounds on the sum of ``uses`` along ``axis``, or over all pairs if ``axis`` is ``None``."""

    name: str
    uses: Floats
    lower: Any
    upper: Any
    axis: int | None


def read_assign_template(template: Template) -> tuple[CostTable, bool, list[MatrixLimit], list[Conflict]]:
    """Return the costs with their counts, whether to maximise, the limits and the conflicts.

    The options ``lower``, ``upper``, ``row_lower`` and ``row_upper`` override the template's counts.
    """
    source = template.source
    maximize, noun = common.read_objective(template, "Cost")
    table = template.read_table("Costs")
    names = _index_matrix_names(template, table)
    if not all(names):
        raise table.sheet.create_error("needs a row and a column of your own")
    forbidden_cost = -math.inf if maximize else math.inf
    costs = np.array([[row[name].read_number(forbidden_cost) for name in names[1]] for row in table.rows])
    source.add_note(f"{format_count(len(names[0]), 'row')} and {format_count(len(names[1]), 'column')}")
    conflicts = _read_conflicts(template, names, costs, forbidden_cost)
    counts = _read_counts(source, table, names)
    limits = list(_iter_limits(template, names, costs))
    uses = {name: _read_uses(template, name, names, costs) for name in source.limit_names if template.find_title(name)}
    source.role_headers = {
        "row": template.get_setting("Rows are").read_text("Row"),
        "column": template.get_setting("Columns are").read_text("Column"),
        "cost": noun,
    }
    return CostTable(costs, list(names[0]), list(names[1]), counts, uses), maximize, limits, conflicts


def _index_matrix_names(template: Template, table: Table) -> _NameIndices:
    """Return the name-to-index mappings of the rows and columns of ``table``, excluding totals."""
    headers = table.user_headers
    is_total = template.detect_totals(headers, [[row[header.text].text for row in table.rows] for header in headers])
    return table.index_names("Name"), index_names(compress(headers, ~is_total))


def _read_counts(source: Source, table: Table, names: _NameIndices) -> dict[str, Any]:
    if len(indices := index_names((row.label for row in table.fixed_rows), normalize_key)) < 2:
        header = "At most" if "at least" in indices else "At least"
        raise table.sheet.create_error(f'has no row named "{header}"; put it back')
    lower_row, upper_row = table.fixed_rows[indices["at least"]], table.fixed_rows[indices["at most"]]
    ranges = (
        [_read_range(row["At least"], row["At most"]) for row in table.rows],
        [_read_range(lower_row[name], upper_row[name]) for name in names[1]],
    )
    counts = {}
    # Axis 0 is the rows and axis 1 the columns. Side 0 is the lower bound and side 1 the upper bound.
    for keyword, axis, side in (("row_lower", 0, 0), ("row_upper", 0, 1), ("lower", 1, 0), ("upper", 1, 1)):
        option_value: Any = {} if source.options.get(keyword) is None else source.options[keyword]
        if isinstance(option_value, Mapping):
            overrides = {
                Cell(source, str(key)).lookup_name(names[axis], f"{_AXES[axis]}s"): option_value[key]
                for key in option_value
            }
            option_value = [overrides.get(index, bounds[side]) for index, bounds in enumerate(ranges[axis])]
        counts[keyword] = option_value
    return counts


def _read_range(lower_cell: Cell, upper_cell: Cell) -> tuple[float, float]:
    # ``cell`` is the first empty cell of the two, if either is empty.
    if not (cell := lower_cell and upper_cell):
        raise cell.create_error('the count is missing; write a whole number such as 0, or "any" for no upper limit')
    lower = lower_cell.read_integer()
    return lower, math.inf if normalize_key(upper_cell.text) == "any" else upper_cell.read_integer(minimum=lower)


def _find_axis_and_index(cell: Cell, names: _NameIndices) -> tuple[int, int]:
    """Return the axis and index of the row or column named in ``cell``."""
    rows, columns = names
    if cell.text in rows and cell.text in columns:
        raise cell.create_error(f'"{format_label(cell.text)}" is both a row and a column on sheet "Costs"; rename one')
    return int(cell.text not in rows), cell.lookup_name(columns | rows, "Costs")


def _read_conflicts(template: Template, names: _NameIndices, costs: Floats, forbidden_cost: float) -> list[Conflict]:
    """Return the pairwise conflicts.

    A row-column conflict instead sets its entry of ``costs`` to ``forbidden_cost`` in place.
    """
    conflicts = []
    flat_indices = np.arange(costs.size).reshape(costs.shape)
    for first, second in common.iter_conflict_cells(template):
        (axis, index), (other_axis, other_index) = (
            _find_axis_and_index(first, names),
            _find_axis_and_index(second, names),
        )
        if axis != other_axis:
            costs[(other_index, index) if axis else (index, other_index)] = forbidden_cost
            continue
        axis_indices = flat_indices.T if axis else flat_indices
        conflicts += [
            (f"{first.text} or {second.text} for {name}", left, right)
            for name, left, right in zip(names[1 - axis], axis_indices[index], axis_indices[other_index], strict=True)
            if np.isfinite(costs.flat[[left, right]]).all()
        ]
    return conflicts


def _read_uses(template: Template, sheet: str, names: _NameIndices, costs: Floats) -> Floats:
    """Return the coefficients on ``sheet``, aligned with ``costs``. Only forbidden pairs may be empty."""
    if normalize_key(sheet) == "costs":
        return np.where(np.isfinite(costs), costs, 0.0)
    table = template.read_table(sheet, _USES_SHEET)
    sheet_names = _index_matrix_names(template, table)
    for axis, cells in enumerate(([row.label for row in table.rows], table.user_headers)):
        for cell in (cell for cell in cells if cell.text in sheet_names[axis]):
            # Raises if sheet "Costs" lacks the name.
            cell.lookup_name(names[axis], "Costs")
        for name in (name for name in names[axis] if name not in sheet_names[axis]):
            raise table.sheet.create_error(
                f'has no {_AXES[axis]} "{format_label(name)}", which is on sheet "Costs"; add it'
            )
    return np.array(
        [
            [
                table.rows[sheet_names[0][row]][column].read_number() if math.isfinite(cost) else 0.0
                for column, cost in zip(names[1], row_costs, strict=True)
            ]
            for row, row_costs in zip(names[0], costs, strict=True)
        ]
    )


def _iter_limits(template: Template, names: _NameIndices, costs: Floats) -> Iterator[MatrixLimit]:
    for sheet, bounds in _read_bounds_by_sheet(template, names).items():
        uses = _read_uses(template, sheet, names, costs)
        if (None, None) in bounds:
            yield MatrixLimit(sheet, uses, *bounds[None, None], axis=None)
        for axis in (axis for axis in (0, 1) if any(scope[0] == axis for scope in bounds)):
            default = bounds.get((axis, None), (-math.inf, math.inf))
            axis_bounds = np.array([bounds.get((axis, index), default) for index in names[axis].values()])
            # A side that a named row or column leaves empty keeps the bound of "each".
            lower, upper = np.where(np.isinf(axis_bounds), default, axis_bounds).T
            yield MatrixLimit(sheet, uses, lower, upper, axis=1 - axis)  # A limit per row sums along the columns.


def _read_bounds_by_sheet(template: Template, names: _NameIndices) -> dict[str, dict[_Scope, tuple[float, float]]]:
    """Return the bounds by sheet name and scope. Each sheet is keyed by its first spelling on sheet "Limits"."""
    general_scopes = {"all": (None, None), "each row": (0, None), "each column": (1, None)}
    limits: dict[str, dict[_Scope, tuple[float, float]]] = {}
    for row in template.read_table("Limits").rows:
        if not (title := template.find_title(row.label.read_text())):
            raise row.label.create_error(
                f'there is no sheet "{format_label(row.label.text)}"; add it, or delete this row'
            )
        sheet = next((name for name in limits if template.find_title(name) == title), row.label.text)
        cell = row["For"]
        scope = general_scopes.get(normalize_key(cell.read_text())) or _find_axis_and_index(cell, names)
        if scope in limits.setdefault(sheet, {}):
            raise cell.create_error(
                f'an earlier row limits this sum for "{format_label(cell.text)}"; put both sides in one'
            )
        limits[sheet][scope] = common.read_bounds(row)
    return limits
