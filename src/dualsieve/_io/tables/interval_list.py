"""Reader for interval lists: assigns the column roles and parses the records."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dualsieve._io.cells.times import is_date, split_clock_range
from dualsieve._io.sheets.number_formats import is_number_or_time
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.tables.endpoints import read_endpoints
from dualsieve._io.tables.headers import Role, has_majority_match, is_numeric_or_date, match_roles
from dualsieve._io.tables.interval_columns import END, START, assign_time_columns, assign_total_column
from dualsieve._io.tables.interval_groups import (
    assign_group_column,
    check_group_columns,
    check_unassigned_columns,
    is_resource_column,
    read_groups,
    resolve_capacity,
)
from dualsieve._io.tables.interval_weights import WEIGHT, check_weight_header, find_weight_kind, read_interval_weights
from dualsieve._io.tables.labels import join_labels
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.sense import report_sense
from dualsieve._io.tables.vocabulary import DAY, DURATION, NAME, ROOM, SITE
from dualsieve._runtime.text import format_count
from dualsieve._runtime.types import AnyArray

ROLES = [START, END, WEIGHT, ROOM, NAME]


class IntervalList(NamedTuple):
    starts: AnyArray
    #: Always exclusive. If ``is_inclusive``, one unit was added to the ends in the file.
    ends: AnyArray
    is_inclusive: bool
    weights: AnyArray
    labels: Sequence[Any]
    #: One number, or a mapping by group.
    capacity: Any
    groups: list[str] | None = None
    #: The columns with the role "use", by requested name.
    uses: Mapping[str, AnyArray] = {}


def read_interval_list(sheet: Sheet) -> IntervalList:
    extra_roles = [DAY, DURATION, SITE, *map(Role, ["end-day", "zone", "rate", "rank"])]
    table = ListTable(_split_clock_ranges(sheet), ROLES, extra_roles)
    columns, weight_kind = table.columns, find_weight_kind(table)
    if table.has_header and not table.has_fixed_columns:
        assign_group_column(table)
        assign_time_columns(table)
        assign_total_column(table)
    check_weight_header(table)  # Before ``resolve_roles`` offers a rate as a weight; repeated below.
    has_only_start = table.has_role("start") and not (table.has_role("end") or table.has_role("duration"))
    has_both_ends = table.has_header and table.has_role("start") and not has_only_start
    order = ["start", "end"] if has_both_ends else _list_positional_roles(sheet)
    table.resolve_roles(order, omitted_role="end" if table.has_role("duration") else "")
    if (
        has_only_start
        and len(columns.names[table.get_index("end")]) > 1
        and not has_majority_match(is_date, table.get_column("end").cells[:1, 0])
    ):
        columns.require_role(table.get_index("end"), "could be the end or the duration", "end", "duration")
    check_weight_header(table)
    check_group_columns(table)
    resource_indices = {
        index for index in table.list_unassigned() + columns.get_indices("name") if is_resource_column(table, index)
    }
    columns.roles |= dict.fromkeys(resource_indices, "unused")  # Reserved, so that none is selected as a label.
    table.select_label_columns("name")
    columns.roles = {index: role for index, role in columns.roles.items() if index not in resource_indices}
    intervals = read_interval_records(table, format_name="", group_noun="group", weight_kind=weight_kind)
    report_sense(sheet.source, maximize=True, role="weight")
    return intervals


def read_interval_records(
    table: ListTable, format_name: str, group_noun: str, weight_kind: str = "weight"
) -> IntervalList:
    """Read ``table`` after ``resolve_roles``.

    With a ``format_name``, ends are exclusive by default, groups are case-sensitive, and unassigned columns are not
    checked.
    """
    points, days, is_inclusive = read_endpoints(table, is_half_open=bool(format_name), is_rate=weight_kind == "rate")
    weights = read_interval_weights(table, points, weight_kind)
    groups, rooms = read_groups(table, days, is_case_sensitive=bool(format_name))
    if not format_name:
        check_unassigned_columns(table, groups, points)
    names = (
        join_labels(table.body.cells[:, table.columns.get_indices("name")].T)
        if table.has_role("name")
        else range(1, len(points) + 1)
    )
    uses = table.read_uses(weights)
    table.finish_reading(format_name)
    if suffix := {"rate": "times length", "rank": "points"}.get(weight_kind):
        table.source.role_headers["weight"] = (
            f"{table.columns.names[table.get_index('weight')] or weight_kind} {suffix}"
        )
    grouping = f" in {format_count(len(set(groups)), group_noun)}" if groups else ""
    table.source.notes.append(
        format_count(len(points), "interval") + grouping + ("" if table.has_role("weight") else ", each of weight 1")
    )
    capacity = resolve_capacity(table.source, groups, rooms)
    return IntervalList(points[:, 0], points[:, 1], is_inclusive, weights, names, capacity, groups or None, uses)


def _split_clock_ranges(sheet: Sheet) -> Sheet:
    """Replace a column of ranges such as 9:00-11:00 with a start column and an end column."""
    header = sheet.cells[0].tolist()
    has_endpoints = len(match_roles(header, [START, END])) == 2 or sheet.source.options.get("columns")
    for index, name in enumerate([] if has_endpoints else header[:50]):
        if not is_numeric_or_date(name) and has_majority_match(split_clock_range, sheet.cells[1:50, index]):
            split_sheet = sheet.select(columns=np.insert(np.arange(len(header)), index, index))
            pairs = [split_clock_range(cell) or (cell, cell) for cell in sheet.cells[1:, index]]
            split_sheet.cells[:, index : index + 2] = [(f"Start of {name}", f"End of {name}"), *pairs]
            return split_sheet
    return sheet


def _list_positional_roles(sheet: Sheet) -> list[str]:
    """Return the roles of a headerless list: start, end, weight and group, after a name if column 1 is text."""
    has_names = len(sheet.column_numbers) > 2 and not is_number_or_time(sheet.cells[-1, 0])
    if has_names and len(sheet.column_numbers) < 5 and len(set(sheet.cells[:, 0])) < len(sheet.line_numbers):
        return ["group", "start", "end", "weight"]
    if has_names or len(sheet.column_numbers) > 4:
        return ["name", "start", "end", "weight", "group"]
    return ["start", "end", "weight", "group"][: 3 if is_number_or_time(sheet.cells[-1, -1]) else 4]
