"""Reader for assignment costs in a list of (row, column, cost) records."""

from typing import Any

import numpy as np

from dualsieve._io.ambiguity import Reading
from dualsieve._io.cells.numbers import read_cost_column
from dualsieve._io.sheets.lexicon import parse_keywords
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.source import Source
from dualsieve._io.tables.column_roles import IGNORE
from dualsieve._io.tables.counts import (
    COLUMN_COUNT_ROLES,
    ROW_COUNT_ROLES,
    is_measure_label,
    parse_limit_label,
    read_bounds,
    read_counts,
    require_limit_option,
)
from dualsieve._io.tables.flags import are_flags
from dualsieve._io.tables.headers import Role, has_keyword, normalize_header
from dualsieve._io.tables.labels import (
    encode_labels,
    find_first_duplicate,
    has_variation_within_key,
    join_labels,
    merge_spellings,
)
from dualsieve._io.tables.layout import find_key_pairs
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.matrix import CostTable
from dualsieve._io.tables.vocabulary import COLUMN, CONFLICT, DAY, PAIR_COST, ROW, SITE, TIME, WEEK
from dualsieve._runtime.text import format_count, format_label
from dualsieve._runtime.types import AnyArray, Floats, Ints


def read_pairs(sheet: Sheet, maximize: bool) -> CostTable:
    table = _assign_pair_roles(sheet)
    rows, row_labels = encode_labels(merge_spellings(sheet.source, table.read_labels("row")))
    column_cells = table.read_labels("column")
    if table.has_role("day") and has_variation_within_key(table.get_column("day").cells[:, 0].tolist(), column_cells):
        column_cells = join_labels([table.read_labels("day"), column_cells])
    elif table.has_role("day"):
        del table.columns.roles[table.get_index("day")]
    columns, column_labels = encode_labels(merge_spellings(sheet.source, column_cells))
    costs = read_cost_column(table.get_column("cost"), "cost", maximize)
    counts = _read_count_columns(table, rows, columns)
    _check_column_qualifiers(table, column_cells, rows * len(column_labels) + columns)
    table.finish_reading()
    pairs = build_sparse_table(sheet.source, rows, columns, costs, table.body.line_numbers, (row_labels, column_labels))
    bounds = {
        (name, side): read_bounds(_select_first_per_key(table, index, rows if side == "row" else columns, "limit"))
        for (name, side), index in table.limit_indices.items()
        if index is not None
    }
    return pairs._replace(counts=counts, uses=table.read_uses(costs), bounds=bounds)


def _assign_pair_roles(sheet: Sheet) -> ListTable:
    """Return the table with its roles resolved. With three columns, position has priority over secondary keywords."""
    is_wide = len(sheet.column_numbers) > 3
    key_roles = [role if is_wide else role._replace(secondary_keywords="") for role in (ROW, COLUMN)]
    table = ListTable(sheet, [*key_roles, PAIR_COST], [DAY, *map(Role, COLUMN_COUNT_ROLES + ROW_COUNT_ROLES)])
    table.assign_by_header([DAY] if is_wide else [])
    if table.has_role("day") and not (table.has_role("column") and (table.has_role("row") or table.list_unassigned())):
        _assign_day_as_key(table, "row" if table.has_role("column") else "column")
    table.columns.roles |= {
        index: "forbid"
        for index in (table.list_unassigned() if is_wide else [])
        if normalize_header(table.columns.names[index]) in parse_keywords(CONFLICT)
        and are_flags(table.body.cells[:, index])
    }
    table.resolve_roles()
    table.select_label_columns("row")
    table.select_label_columns("column")
    return table


def _assign_day_as_key(table: ListTable, role: str) -> None:
    """Assign ``role`` to the day column. Raise an ``Ambiguity`` if two other columns also form a key."""
    axis, day_index = table.columns, table.get_index("day")
    row_indices = axis.get_indices("row")
    for pair in find_key_pairs(axis.names, table.body.cells, [*row_indices, *table.list_text_columns()]):
        if role == "column" and day_index not in axis.explicit_indices and set(row_indices) < set(pair):
            day, other = map(axis.get_option_name, (day_index, pair[pair[1] not in row_indices]))
            raise table.source.create_ambiguity(
                "which columns name what is assigned?",
                Reading(f'"{day}" does', {"roles": {role: [day]}}),
                Reading(f'"{other}" does', {"roles": {role: [other]}, "ignore": [day]}),
                Reading("both do together", {"roles": {role: [day, other]}}),
            )
    axis.roles[day_index] = role


def _check_column_qualifiers(table: ListTable, column_cells: list[str], pair_keys: Ints) -> None:
    """Raise an ``Ambiguity`` for an unassigned column that may extend the column label.

    A column may extend the label if it holds a week, a time or a site, or if it distinguishes duplicate pairs.
    """
    axis = table.columns
    for index in table.list_unassigned() if table.source.noun == "cost" else []:
        cells = table.body.cells[:, index].tolist()
        is_qualifier = has_keyword(
            axis.names[index], f"{WEEK} {TIME} {SITE.secondary_keywords}"
        ) and has_variation_within_key(cells, column_cells)
        if table.is_grouping_column(index) and (is_qualifier or has_variation_within_key(cells, pair_keys.tolist())):
            names = list(
                map(axis.get_option_name, sorted([index, *axis.get_indices("day"), *axis.get_indices("column")]))
            )
            split_reading = Reading("each of its values is a separate choice", {"roles": {"column": names}})
            axis.require_role(index, "is not used, but could tell one choice from another", IGNORE, split_reading)


def build_sparse_table(
    source: Source, rows: Ints, columns: Ints, costs: AnyArray, lines: Any, labels: tuple[Any, Any]
) -> CostTable:
    """Return a sparse ``CostTable``. ``rows`` and ``columns`` index ``labels``; ``lines[k]`` is the line of pair k."""
    from scipy.sparse import coo_array

    if duplicate := find_first_duplicate(rows * len(labels[1]) + columns):
        pair = f"({format_label(labels[0][rows[duplicate[0]]])}, {format_label(labels[1][columns[duplicate[0]]])})"
        raise source.create_error(
            f"the pair {pair} is a duplicate of the one on line {lines[duplicate[1]]}", lines[duplicate[0]]
        )
    shape = len(labels[0]), len(labels[1])
    source.notes.append(
        f"{format_count(len(costs), 'pair')} of {format_count(shape[0], 'row')} and {format_count(shape[1], 'column')}"
    )
    return CostTable(coo_array((costs, (rows, columns)), shape=shape), *labels)


def _read_count_columns(table: ListTable, rows: Ints, columns: Ints) -> dict[str, Floats]:
    """Assign count roles to the columns that are constant per row label or per column label, and return the counts."""
    names = table.columns.names
    for index in table.list_unassigned():
        if limit_kind := parse_limit_label(
            names[index], f"{names[table.get_index('row')]} {names[table.get_index('column')]}"
        ):
            sides = {f"row-{limit_kind}": rows, limit_kind: columns}
            roles = [
                role
                for role, keys in sides.items()
                if not has_variation_within_key(table.body.cells[:, index].tolist(), keys.tolist())
            ]
            if limit_kind == "measure":
                side = "column" if roles == [limit_kind] else "row"
                require_limit_option(table.source, table.columns, index, side, list(filter(is_measure_label, names)))
            elif len(roles) == 1 and not table.has_fixed_columns:
                table.columns.roles[index] = roles[0]
            elif table.source.noun == "cost" and not table.has_fixed_columns:
                table.columns.require_role(index, "could hold counts", IGNORE, *roles)
    counts: dict[str, Floats] = {}
    # Reversed, so that a lower or upper count overrides the exact count.
    for role in filter(table.has_role, reversed(COLUMN_COUNT_ROLES + ROW_COUNT_ROLES)):
        keys = rows if role in ROW_COUNT_ROLES else columns
        counts |= read_counts(_select_first_per_key(table, table.get_index(role), keys, "count"), role)
    return counts


def _select_first_per_key(table: ListTable, index: int, keys: Ints, noun: str) -> Sheet:
    """Return one cell per key from column ``index``. Raise ``InvalidInput`` if cells with equal ``keys`` differ."""
    block = table.body.select(columns=[index])
    first_indices = np.unique(keys, return_index=True)[1]
    if (differing := np.flatnonzero(block.cells[first_indices[keys]] != block.cells)).size:
        raise block.create_error(
            differing[0], f"the {noun} {{}} is not that of line {block.line_numbers[first_indices[keys[differing[0]]]]}"
        )
    return block.select(first_indices)
