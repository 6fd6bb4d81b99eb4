"""Parser for a list of knapsack items: names, values and quantities."""

import math
from collections.abc import Callable

import numpy as np

from dualsieve._constraints.input.labels import add_aliases
from dualsieve._io.ambiguity import Reading
from dualsieve._io.cells.numbers import read_cost_column, read_numbers
from dualsieve._io.sheets.lexicon import parse_keywords
from dualsieve._io.sheets.number_formats import is_value
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.source import Source
from dualsieve._io.tables.column_roles import IGNORE, USE
from dualsieve._io.tables.flags import read_flags
from dualsieve._io.tables.headers import Role, has_keyword, has_majority_match, normalize_header
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.sense import infer_sense, resolve_sense
from dualsieve._io.tables.vocabulary import ITEM_NAME, ITEM_VALUE, PER_COPY, QUANTITIES, RANKS, SUMS
from dualsieve._io.templates.common import SumLimit
from dualsieve._io.templates.pack import ItemList
from dualsieve._runtime.text import format_count, format_label, format_list, suggest_label
from dualsieve._runtime.types import Ints

MAX_COPY_COUNT = 100_000


def read_item_list(sheet: Sheet, has_lower_limit: bool) -> ItemList:
    source = sheet.source
    table = _assign_item_roles(sheet)
    columns, value_cells = table.columns, table.get_column("value").cells[:, 0]
    if lines := table.body.line_numbers[value_cells == ""].tolist():
        reading = Reading("lines without a value are no items", {"row_roles": {IGNORE: list(map(str, lines))}})
        raise source.create_ambiguity("the value is missing; fill it in if this is an item", reading, line=lines[0])
    names = (
        table.read_labels("name") if table.has_role("name") else [f"line {line}" for line in table.body.line_numbers]
    )
    table.finish_reading(flag_roles=["require"])
    maximize = source.options["maximize"]
    # Accounting formats write a negative number in parentheses.
    is_signed = any(cell.startswith(("-", "\u2212", "(")) for cell in value_cells)
    if maximize is None and not (
        has_lower_limit or is_signed or has_keyword(columns.names[table.get_index("value")], RANKS)
    ):
        maximize = True  # Minimising would give the empty selection.
    maximize = resolve_sense(source, "pack", maximize)
    values = read_cost_column(table.get_column("value"), "value", maximize)
    quantities = _read_quantities(table) if table.has_role("quantity") else np.ones(len(names), np.int64)
    # The table row of each copy. Each copy is one choice.
    rows = np.repeat(np.arange(len(names)), quantities)
    labels = [
        name if count == 1 else add_aliases(f"{name} #{copy + 1}", [name])
        for name, count in zip(names, quantities.tolist(), strict=True)
        for copy in range(count)
    ]
    # A limit on the quantity column counts the chosen copies.
    uses = {
        name: np.ones(len(rows)) if columns.find_indices(name) == columns.get_indices("quantity") else use[rows]
        for name, use in table.read_uses(values).items()
    }
    limits = []
    for index in columns.get_indices("require"):  # Only the first copy is required.
        required_indicator = (
            read_flags(table.body.select(columns=[index]))[rows] & (np.diff(rows, prepend=-1) > 0)
        ).astype(float)
        limits.append(
            SumLimit(columns.names[index] or "required", required_indicator, required_indicator.sum(), math.inf)
        )
    source.add_note(format_count(len(labels), "item"))
    return ItemList(labels, values[rows], maximize, {"name": "Item", **source.role_headers}, uses, limits, [])


def _assign_item_roles(sheet: Sheet) -> ListTable:
    source = sheet.source
    if not source.limit_names:
        raise source.create_error("has no limits; give --at-most NAME=VALUE, where NAME is the header of a column")
    table = ListTable(sheet, [ITEM_NAME, ITEM_VALUE], [Role("quantity"), Role("require")])
    columns = table.columns
    if not table.has_header:
        raise source.create_error("needs a header, by which limits name its columns", sheet.line_numbers[0])
    check_limit_names(source, lambda name: bool(columns.find_indices(name)))
    _assign_quantity_column(table)
    table.select_label_columns("name")
    if not table.has_role("name") and not table.has_fixed_columns:
        fallbacks = [index for index in table.list_unassigned() if has_keyword(columns.names[index], "description")]
        columns.roles |= dict.fromkeys([*fallbacks, *filter(table.is_identifier, table.list_unassigned())][:1], "name")
    table.resolve_roles(omitted_role="name")
    table.select_label_columns("name")  # Repeated because a name column may have been empty in a total row.
    return table


def check_limit_names(source: Source, is_column: Callable[[str], bool]) -> None:
    """Reject a limit whose name does not satisfy ``is_column``."""
    if unknown_names := [name for name in source.limit_names if not is_column(name)]:
        headers = list(filter(None, source.headers or []))
        hint = format_list(map(format_label, headers), len(headers)) + suggest_label(unknown_names[0], headers)
        raise source.create_error(f'has no column "{format_label(unknown_names[0])}" to limit, only {hint}')


def _assign_quantity_column(table: ListTable) -> None:
    """Assign the role "quantity" if the values are per copy. Raise ``Ambiguity`` if each row may instead be one lot.

    A lot is a row whose copies are taken together or not at all. A rate column has numbers per copy, and a total column
    has numbers per lot. The value of a copy is never a total. The value of a lot is a total, if the table has both.
    """
    columns, names, limited_columns = table.columns, table.columns.names, table.columns.get_indices(USE)
    rate_columns = [
        index
        for index, name in enumerate(names)
        if has_keyword(name, PER_COPY) and normalize_header(name) not in ("unit", "units")
    ]
    total_columns = [index for index, name in enumerate(names) if has_keyword(name, SUMS) and index not in rate_columns]
    superseded_columns = [
        rate
        for rate in rate_columns
        if any(_is_total_of(names[i], names[rate]) for i in total_columns if i not in limited_columns)
    ]
    is_lot = superseded_columns and set(total_columns).intersection(limited_columns)
    is_per_copy = set(rate_columns).intersection(limited_columns) or (
        rate_columns and not total_columns and {*columns.get_indices("value")} <= {*rate_columns}
    )
    quantity_columns = [
        index
        for index in (
            [] if table.has_fixed_columns or table.has_role("quantity") else table.list_unassigned() + limited_columns
        )
        if has_keyword(names[index], QUANTITIES) and has_majority_match(is_value, table.sample[:, index])
    ]
    if is_per_copy and not is_lot and quantity_columns and quantity_columns[0] not in limited_columns:
        columns.roles[quantity_columns[0]] = "quantity"
    for index in [] if is_lot or table.has_role("quantity") else quantity_columns:
        description = f"each line is taken once or not at all, and {columns.format_title(index)}"
        readings = [
            columns.create_reading(index, columns.roles.get(index, IGNORE), f"{description} is not totalled"),
            columns.create_reading(index, "quantity", "up to so many may be taken, and the numbers are for one copy"),
            columns.create_reading(index, "value", f"{description} is totalled"),  # As in "Number of visitors".
        ]
        columns.require_role(
            index, "may say how many copies there are", *readings[: 2 if table.has_role("value") or rate_columns else 3]
        )
    excluded_columns = (
        (total_columns if rate_columns else []) if table.has_role("quantity") else superseded_columns + quantity_columns
    )
    columns.roles |= {
        index: "unused" for index in excluded_columns if index not in (*columns.explicit_indices, *limited_columns)
    }


def _is_total_of(total_header: str, rate_header: str) -> bool:
    """Return whether the column ``total_header`` supersedes the column ``rate_header`` as the value of a lot.

    It does if ``total_header`` is a generic word for a sum, implies maximisation, or has the sense of ``rate_header``.
    """
    senses = (True, infer_sense(rate_header, "assign"))
    return normalize_header(total_header) in parse_keywords(SUMS) or infer_sense(total_header, "assign") in senses


def _read_quantities(table: ListTable) -> Ints:
    block = table.get_column("quantity")
    block.check_nonempty("quantity")
    quantities = np.ma.filled(read_numbers(block, "quantity").astype(np.float64), np.nan)[:, 0]
    block.reject_where(
        ~(quantities >= 0) | (quantities != np.floor(quantities)), "the quantity {} must be an integer >= 0"
    )
    if not 0 < quantities.sum() <= MAX_COPY_COUNT:
        raise table.source.create_error(
            f"the quantities must total 1 to {MAX_COPY_COUNT:,}, got {quantities.sum():,.0f}"
        )
    return np.asarray(quantities, np.int64)
