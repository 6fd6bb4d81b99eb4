"""Tables with one record per row: column role assignment, and exclusion of rows that are not records."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, filterfalse, pairwise

import numpy as np

from dualsieve._io.cells.numbers import read_costs_with_missing
from dualsieve._io.options import to_string_list
from dualsieve._io.sheets.lexicon import parse_keywords
from dualsieve._io.sheets.number_formats import is_number_or_time, is_value
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.tables.column_roles import BOUND, IGNORE, USE, TableRoles
from dualsieve._io.tables.excluded_rows import find_excluded_statuses, mark_summary_rows
from dualsieve._io.tables.flags import are_flags, read_flags
from dualsieve._io.tables.headers import (
    Role,
    has_keyword,
    has_majority_match,
    is_numeric_or_date,
    match_roles,
    normalize_header,
)
from dualsieve._io.tables.labels import has_variation_within_key, join_labels
from dualsieve._io.tables.layout import find_key_pairs
from dualsieve._io.tables.text_columns import CODE_PATTERN, is_identifier_header
from dualsieve._io.tables.value_column import VALUE_ROLES, assign_value_column
from dualsieve._io.tables.vocabulary import CANCELLED, CLOSED, LABELS, NAME_PARTS, NOTES, STATUS
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_count, format_label, format_list
from dualsieve._runtime.types import AnyArray

_SAMPLE_SIZE = 50
_MAX_COLUMN_COUNT = 1000
#: Maximum number of readings in an ``Ambiguity`` about a role.
_MAX_READING_COUNT = 6
#: Roles that exclude records.
_FILTER_ROLES = ("status", "forbid", "allow")
_FLAG_DESCRIPTIONS = {
    IGNORE: "makes no difference",
    "forbid": "says yes for the lines to leave out",
    "allow": "says yes for the only lines that take part",
    "require": "says yes for the lines that must be taken",
}
#: For each key role: the value role and the cell text that disable a record while retaining its label.
_DISABLING_CELLS = {"vertex": ("weight", "-inf"), "task": ("duration", "0"), "column": ("cost", "n/a")}


class ListTable:
    """A table with one record per row, and the roles of its columns.

    ``roles`` is in the order in which ``--columns`` names the columns. ``extra_roles`` are further valid roles.

    The constructor applies the options and the header. A reader may then assign more roles. It must call
    ``resolve_roles`` before reading any cells, and ``finish_reading`` last. A file format without a header passes its
    column ``names``.
    """

    def __init__(
        self, sheet: Sheet, roles: Sequence[Role], extra_roles: Sequence[Role] = (), names: Sequence[str] = ()
    ) -> None:
        self.source = sheet.source
        self.has_header = _detect_header(sheet, [*roles, *extra_roles])
        self.body = sheet.select(slice(int(self.has_header), None))
        self._sheet = sheet
        self._has_format_columns = bool(names)
        self._roles = roles
        self.source.headers = sheet.cells[0].tolist() if self.has_header else names or [""] * len(sheet.column_numbers)
        self.table_roles = TableRoles(
            self.source.headers, sheet.column_numbers, self.body, self.body.cells[:, 0].tolist()
        )
        self.columns = self.table_roles.columns
        ordered_names = to_string_list(self.source.options.get("columns"))
        #: Whether ``--columns`` lists all columns in use.
        self.has_fixed_columns = bool(ordered_names)
        if len(ordered_names) > len(roles):
            raise self._create_columns_error()
        for role, name in zip(roles, ordered_names, strict=False):
            self.columns.assign_names(role.name, filter(None, [name]))
        self.table_roles.apply_options([*(role.name for role in [*roles, *extra_roles]), *_FILTER_ROLES, USE], ["cost"])
        #: Index of each column of per-row or per-column limits, by (requested name, side).
        self.limit_indices = {
            key: self.columns.reserve_name(key[0], BOUND) for key in self.source.limit_names.bound_names
        }
        self._use_indices = self._reserve_uses([role for role in extra_roles if role.name == "duration"])
        self.assign_by_header(roles)

    @property
    def sample(self) -> AnyArray:
        return self.body.cells[:_SAMPLE_SIZE]

    def has_role(self, role: str) -> bool:
        return role in self.columns.roles.values()

    def get_index(self, role: str) -> int:
        return self.columns.get_indices(role)[0]

    def get_column(self, role: str) -> Sheet:
        return self.body.select(columns=[self.get_index(role)])

    def read_labels(self, role: str) -> list[str]:
        """Return one label per record, joined from all columns with ``role``."""
        return join_labels([self._read_label_cells(index, role) for index in self.columns.get_indices(role)])

    def list_unassigned(self) -> list[int]:
        """Return the indices of the non-empty columns without a role."""
        return [
            index
            for index in self.columns.list_unassigned()[:_MAX_COLUMN_COUNT]
            if self.columns.names[index] or any(self.sample[:, index])
        ]

    def assign_by_header(self, roles: Sequence[Role]) -> None:
        """Assign each unassigned member of ``roles`` to the column whose header matches it."""
        if self.has_header and not self.has_fixed_columns:
            open_roles = [role for role in roles if not self.has_role(role.name)]
            matches = match_roles(self.columns.names, open_roles, self.sample, self.columns.roles)
            self.columns.roles |= {
                index: name
                for name, index in matches.items()
                # For example "Quote no".
                if name not in VALUE_ROLES or not is_identifier_header(self.columns.names[index])
            }

    def resolve_roles(self, order: Sequence[str] = (), omitted_role: str = "", skip_summaries: bool = True) -> None:
        """Assign the missing roles except ``omitted_role``, and drop the excluded rows from ``body``.

        ``order`` lists the role names by column position, for a table whose header is absent or names no role.
        """
        roles = [role for role in self._roles if role.name != omitted_role]
        self._assign_status_columns()
        if not (
            self.has_fixed_columns or self._assign_by_position(roles, [name for name in order if name != omitted_role])
        ):
            self._assign_key_roles([role.name for role in roles[:2]])
            self._assign_remaining_columns(
                [role for role in roles if role.is_required and not self.has_role(role.name)]
            )
        for role in roles:
            if role.name in VALUE_ROLES and (role.is_required or not self.has_fixed_columns):
                assign_value_column(self.columns, role, self._list_numeric_columns(), self.sample)
            if role.is_required and not self.has_role(role.name):
                raise self._create_columns_error()
            if role.is_numeric and len(self.columns.get_indices(role.name)) > 1:
                raise self.source.create_error(f"only one column can be the {role.name}")
        if skip_summaries:
            mark_summary_rows(self.table_roles, self.body, roles)
        if skipped_rows := [index for index, role in self.table_roles.rows.roles.items() if role != "cost"]:
            self.body = self.body.select(np.delete(np.arange(len(self.body.line_numbers)), skipped_rows))
        self._check_shape(sum(role.is_required for role in roles))
        for index, name in self.columns.roles.items():
            if name in _FILTER_ROLES:
                self._apply_filter(index, name)
        if not len(self.body.line_numbers):
            raise self.source.create_error("has a header but no rows", self._sheet.line_numbers[0])

    def is_identifier(self, index: int) -> bool:
        """Return whether column ``index`` has an identifier header, or is a first column of row numbers from 1."""
        cells = list(filter(None, self.sample[:, index]))
        is_row_number = index == 0 and len(cells) > 1 and cells == [str(row + 1) for row in range(len(cells))]
        return is_row_number or is_identifier_header(self.columns.names[index])

    def select_label_columns(self, role: str) -> None:
        """Assign ``role`` to the columns that form the labels.

        If no column has ``role``, select a text column. Then add the name columns that extend an identifier or a
        surname.

        Remarks are never selected, because labels appear in reports. Nor is a column that may define groups.
        """
        columns = self.columns
        if (
            self.has_fixed_columns
            or not self.has_header
            or columns.explicit_indices.intersection(columns.get_indices(role))
        ):
            return
        text_indices = [
            index for index in self.list_text_columns() if columns.names[index] and any(self.sample[:, index])
        ]
        name_indices = [
            index
            for index in text_indices
            if has_keyword(columns.names[index], LABELS) and not self.is_identifier(index)
        ]
        unique_indices = [index for index in text_indices if len(set(self.sample[:, index])) == len(self.sample)]
        has_groups = any(other.name == "group" for other in self._roles)
        if not self.has_role(role):
            columns.roles |= dict.fromkeys(
                (sorted(name_indices + unique_indices) or ([] if has_groups else text_indices))[:1], role
            )
        if len(columns.get_indices(role)) != 1:
            return
        key_index = self.get_index(role)
        is_code = self.is_identifier(key_index) or has_majority_match(CODE_PATTERN.fullmatch, self.sample[:, key_index])
        short_text_indices = [
            index
            for index in unique_indices
            if index != key_index
            and not (has_groups and self.is_grouping_column(index))
            and not self.is_identifier(index)
            if all(len(cell.split()) <= 4 for cell in self.sample[:, index])
        ]
        name_part_indices = [
            index
            for index in name_indices
            if abs(index - key_index) == 1 and has_keyword(columns.names[key_index], LABELS)
            if any(
                normalize_header(columns.names[candidate]) in parse_keywords(NAME_PARTS)
                for candidate in (index, key_index)
            )
        ]
        for index in (name_indices[:2] or short_text_indices[:1]) if is_code else name_part_indices:
            cells = self.body.cells[:, index].tolist()
            if all(cells) and not (is_code and has_variation_within_key(cells, self.body.cells[:, key_index].tolist())):
                columns.roles[index] = role

    def is_grouping_column(self, index: int) -> bool:
        """Return whether column ``index`` could partition the records into groups, such as rooms or days."""
        cells = list(filter(None, self.body.cells[:, index]))
        groups = set(cells)
        if len(groups) + (len(cells) < len(self.body.line_numbers)) < 2 or has_keyword(
            self.columns.names[index], NOTES
        ):
            return False
        if has_majority_match(is_value, self.sample[:, index]):
            return all(map(str.isdecimal, groups)) and 2 * len(groups) <= len(cells)
        return len(groups) < len(cells) or (
            len(cells) == len(self.body.line_numbers) <= 3 and max(map(len, groups)) <= 20
        )

    def read_uses(self, costs: AnyArray) -> dict[str, AnyArray]:
        """Return the values of each requested "use" column.

        A value may be missing only where ``costs`` is infinite.
        """
        uses = {}
        for name, index in self._use_indices.items():
            block = self.body.select(columns=[index])
            values = read_costs_with_missing(block, "use", maximize=bool((costs == -np.inf).any()))[:, 0]
            is_finite = np.ma.filled(np.isfinite(values), False)
            if (missing := np.flatnonzero(~is_finite & np.isfinite(costs))).size:
                cause = "is {}, not a number" if block.cells[missing[0], 0] else "is missing; write 0 if it is none"
                raise block.create_error(missing[0], f"the use in {self.columns.format_title(index)} {cause}")
            uses[name] = np.where(is_finite, np.asarray(values), 0)
        return uses

    def finish_reading(self, format_name: str = "", *, flag_roles: Sequence[str] = ()) -> None:
        """Check the unassigned columns and write the source notes.

        An unassigned Boolean column raises an ``Ambiguity`` whose readings include ``flag_roles``.
        """
        columns = self.columns
        used_roles = {index: role for index, role in sorted(columns.roles.items()) if role != IGNORE}
        unused_indices = [
            index for index in columns.list_unassigned() if columns.names[index] or any(self.body.cells[:, index])
        ]
        for index in [] if self._has_format_columns or self.has_fixed_columns else unused_indices[:_MAX_COLUMN_COUNT]:
            block = self.body.select(columns=[index])
            is_candidate = are_flags(self.sample[:, index]) and not has_keyword(columns.names[index], NOTES)
            if is_candidate and are_flags(block.cells[:, 0]) and len(set(read_flags(block))) > 1:
                readings = (
                    columns.create_reading(
                        index,
                        role,
                        f"{columns.format_title(index)} {_FLAG_DESCRIPTIONS.get(role, f'marks the {role} lines')}",
                    )
                    for role in [IGNORE, *flag_roles, "forbid", "allow"]
                )
                columns.require_role(index, "says yes or no; what does it mean?", *readings)
        columns.roles |= dict.fromkeys(unused_indices, "unused")
        descriptions = [
            role
            if not columns.names[index] or normalize_header(columns.names[index]) == role
            else f'{role} "{format_label(columns.names[index])}"'
            for index, role in used_roles.items()
        ]
        prefix = format_name or ("columns" if self.has_header else "no header, columns")
        self.table_roles.write_notes(f"{prefix} {', '.join(descriptions)}", used_roles.values())

    def _read_label_cells(self, index: int, role: str) -> list[str]:
        """Return the cells of column ``index``, forward-filled if each label occurs once, as after merged cells."""
        cells: list[str] = self.body.cells[:, index].tolist()
        is_sparse = role in ("group", "day", "row") and "" in cells and cells[0]
        if not (is_sparse and len(set(cells)) - 1 == len(cells) - cells.count("")):
            self.body.select(columns=[index]).check_nonempty(role)
            return cells
        if role == "group" and index > 0:
            reading = self.columns.create_reading(index, role, "each repeats the cell above it")
            self.columns.require_role(index, "has empty cells; fill them in, unless they were merged", reading)
        self.source.add_note(f"empty cells in {self.columns.format_title(index)} are read as the one above them")
        return list(accumulate(cells[1:], lambda above, cell: cell or above, initial=cells[0]))

    def list_text_columns(self) -> list[int]:
        """Return the unassigned columns that hold neither numbers, flags nor remarks."""
        return [
            index
            for index in self.list_unassigned()
            if not has_keyword(self.columns.names[index], NOTES)
            if not has_majority_match(is_numeric_or_date, self.sample[:, index])
            and not are_flags(self.sample[:, index])
        ]

    def _list_numeric_columns(self) -> list[int]:
        """Return the numeric columns that have the role "use", or are unassigned and not identifiers."""
        return [
            index
            for index in [*filterfalse(self.is_identifier, self.list_unassigned()), *self.columns.get_indices(USE)]
            if (self.columns.names[index] or not self.has_header)
            and has_majority_match(is_value, self.sample[:, index])
        ]

    def _create_columns_error(self) -> InvalidInput:
        usage = ",".join(role.name.upper() for role in self._roles if role.is_required)
        usage += "".join(f"[,{role.name.upper()}]" for role in self._roles if not role.is_required)
        headers = format_list(
            (f'"{format_label(cell)}"' for cell in self._sheet.cells[0]), len(self._sheet.column_numbers)
        )
        message = f"cannot tell which of the columns {headers} to use; give --columns {usage} or --column ROLE=NAME"
        return self.source.create_error(message, self._sheet.line_numbers[0])

    def _reserve_uses(self, duration_roles: Sequence[Role]) -> dict[str, int]:
        """Return the column index of each requested use.

        Each of these columns gets the role "use", unless it has a role or its header matches a structural role (a role
        outside ``VALUE_ROLES``, such as "start").
        """
        columns = self.columns
        matches = match_roles(columns.names, [*self._roles, *duration_roles], self.sample, columns.roles)
        nonstructural_roles = [
            *VALUE_ROLES,
            *columns.roles.values(),
            "duration" if "end" in matches or self.has_role("end") else "",
        ]
        structural_indices = [
            index for role, index in matches.items() if role not in nonstructural_roles and not self.has_fixed_columns
        ]
        names = [*to_string_list((self.source.options.get("roles") or {}).get(USE)), *self.source.limit_names]
        for name in names:
            if (count := len(columns.find_indices(name))) > 1:
                raise self.source.create_error(f'has {count} columns "{format_label(name)}"; give one by its number')
        # Other names are sheets or files.
        indices = {name: index for name in names for index in columns.find_indices(name)}
        columns.roles |= {
            index: columns.roles.get(index, USE) for index in indices.values() if index not in structural_indices
        }
        return indices

    def _assign_status_columns(self) -> None:
        """Assign "status" to a status column with cancelled records.

        Raise an ``Ambiguity`` for any other inactive status.
        """
        columns = self.columns
        inactive_words = parse_keywords(
            f"{CANCELLED} {CLOSED}" if any(role.name == "tail" for role in self._roles) else CANCELLED
        )
        lacks_name = not self.has_role("name") and any(role.name == "name" for role in self._roles)
        for index in [] if self._has_format_columns else self.list_unassigned() + columns.get_indices("name"):
            header = columns.names[index]
            has_text = (self.has_header or index > 2) and not has_majority_match(
                is_numeric_or_date, self.sample[:, index]
            )
            statuses = find_excluded_statuses(header, self.body.cells[:, index]) if has_text else []
            if (
                statuses
                and has_keyword(header, STATUS)
                and not (self.has_fixed_columns or index in columns.explicit_indices)
                and {*map(normalize_header, statuses)} <= {*inactive_words}
            ):
                columns.roles[index] = "status"
            elif statuses:
                line = self.body.line_numbers[np.argmax(self.body.cells[:, index] == statuses[0])]
                example, *others = (f'"{format_label(status)}"' for status in statuses[:3])
                is_name = index in columns.roles or (lacks_name and has_keyword(header, LABELS))
                columns.require_role(
                    index,
                    ", and also ".join([f"says {example} on line {line}", *others]),
                    columns.create_reading(index, "status", f"lines such as {example} are left out"),
                    columns.create_reading(index, "name" if is_name else IGNORE, f"lines such as {example} take part"),
                )

    def _apply_filter(self, index: int, role: str) -> None:
        """Drop or disable the records that column ``index`` excludes.

        A vertex or a task is disabled through ``_DISABLING_CELLS``, and so is a pair that a flag excludes. Any other
        record is dropped.
        """
        block = self.body.select(columns=[index])
        if role == "status":
            is_excluded = np.isin(
                block.cells[:, 0], find_excluded_statuses(self.columns.names[index], block.cells[:, 0])
            )
        else:
            is_excluded = read_flags(block) == (role == "forbid")
        key_role = next(filter(self.has_role, _DISABLING_CELLS), None)
        if key_role and (key_role, role) != ("column", "status"):
            value_role, cell = _DISABLING_CELLS[key_role]
            self.body = replace(self.body, cells=self.body.cells.copy())
            self.body.cells[is_excluded, self.get_index(value_role)] = cell
        else:
            self.body = self.body.select(~is_excluded)
        self.source.add_note(f"{self.columns.format_title(index)} leaves out {format_count(is_excluded.sum(), 'line')}")

    def _check_shape(self, required_count: int) -> None:
        """Reject a heading between records, a short row, and a value beyond the last header column."""
        body = self.body
        for row in (
            np.flatnonzero(body.cells[:-1, 1] == "") if required_count > 1 and len(body.column_numbers) > 2 else []
        ):
            if not is_value(body.cells[row, 0]) and not any(body.cells[row, 1:]):
                raise body.select([row]).create_error(
                    0, "{} stands alone; if it heads the lines below, write it in a column beside them"
                )
        required_indices = [index for index, role in self.columns.roles.items() if role not in (IGNORE, *_FILTER_ROLES)]
        body.select(columns=required_indices).check_row_lengths()
        extra_indices = [
            index for index in self.columns.list_unassigned() if body.column_numbers[index] > self._sheet.row_lengths[0]
        ]
        overflow = body.select(columns=extra_indices)
        for flat_index in np.flatnonzero(overflow.cells != "") if self.has_header else []:
            if is_numeric_or_date(overflow.cells.flat[flat_index]) or not has_majority_match(
                is_numeric_or_date, self.sample[:, extra_indices[0] - 1]
            ):
                raise overflow.create_error(flat_index, "{} lies past the header's last column")

    def _assign_by_position(self, roles: Sequence[Role], order: Sequence[str]) -> bool:
        """Assign ``order``, or else ``roles``, to the columns by position.

        Return False, and assign nothing, if a header names a role or an existing role is at another position.
        """
        columns = self.columns
        reserved_indices = columns.explicit_indices.union(columns.get_indices(USE))
        indices = [index for index in range(len(columns.names)) if index not in reserved_indices]
        role_names = [
            name
            for name in order or [role.name for role in roles]
            if name not in map(columns.roles.get, reserved_indices)
        ]
        if len(indices) > len(role_names) and not columns.roles and not self.has_header:
            self.body.check_row_lengths()
            raise self._create_columns_error()
        merged_roles = dict(zip(indices, role_names, strict=False)) | columns.roles
        if match_roles(columns.names, roles) or list(map(merged_roles.get, indices)) != role_names[: len(indices)]:
            return False
        columns.roles = merged_roles
        return True

    def _assign_key_roles(self, names: list[str]) -> None:
        """Assign the endpoints of a link, or the row and column of a pair, if exactly one pair of columns matches."""
        columns = self.columns
        missing_roles = [name for name in names if not self.has_role(name)]
        if not self.has_header or not missing_roles or names[0] not in ("tail", "first", "row"):
            return
        assigned = {self.get_index(name) for name in names if self.has_role(name)}
        indices = [index for index in self.list_text_columns() if not has_keyword(columns.names[index], STATUS)]
        if names[0] == "row":
            pairs = find_key_pairs(columns.names, self.body.cells, [*assigned, *indices])
        else:
            pairs = _find_endpoint_columns(
                self.body.cells,
                [*assigned, *(self.list_unassigned() if len(indices) < len(missing_roles) else indices)],
            )
        candidates = [
            dict(zip((index for index in pair if index not in assigned), missing_roles, strict=True))
            for pair in pairs
            if assigned <= set(pair)
        ]
        columns.roles |= candidates[0] if len(candidates) == 1 else {}

    def _assign_remaining_columns(self, missing_roles: Sequence[Role]) -> None:
        """Assign ``missing_roles`` to the unassigned columns if there are equally many.

        If a role has a few candidate columns, raise an ``Ambiguity``.
        """
        columns = self.columns
        unassigned = [index for index in self.list_unassigned() if columns.names[index] or not self.has_header]
        numeric_indices = [index for index in unassigned if any(map(is_numeric_or_date, self.sample[:, index]))]
        text_indices = [
            index
            for index in unassigned
            if index not in numeric_indices and not has_keyword(columns.names[index], NOTES)
        ]
        cells = self.body.cells
        for index in filter(self.is_identifier, text_indices.copy()):  # An identifier and its name are one candidate.
            pair = cells[:, index : index + 2].T.tolist()
            if (
                index + 1 in text_indices
                and self.is_grouping_column(index)
                and not (has_variation_within_key(*pair) or has_variation_within_key(*pair[::-1]))
            ):
                text_indices.remove(index)
        groups = [
            (text_indices, [role.name for role in missing_roles if not role.is_numeric]),
            (
                list(filterfalse(self.is_identifier, numeric_indices)) or numeric_indices,
                [role.name for role in missing_roles if role.is_numeric],
            ),
        ]
        is_exact = len(unassigned) == len(missing_roles) == len(numeric_indices + text_indices)
        for indices, names in [(unassigned, [role.name for role in missing_roles])] if is_exact else groups:
            candidates = indices if len(indices) > len(names) else unassigned
            if len(names) == len(indices):
                columns.roles |= dict(zip(indices, names, strict=True))
            elif (
                self.has_header
                and 0 < len(names) <= len(candidates) <= _MAX_READING_COUNT
                and names[0] not in VALUE_ROLES
            ):
                readings = (columns.create_reading(index, names[0]) for index in candidates)
                raise self.source.create_ambiguity(f"which column holds the {names[0]}?", *readings)


def _find_endpoint_columns(cells: AnyArray, indices: Sequence[int]) -> list[tuple[int, int]]:
    """Return the adjacent column pairs among ``indices`` that share labels, but differ in at least 90% of the rows."""
    cells = cells[:5000]
    return [
        (first, second)
        for first, second in pairwise(sorted(indices)[:20])
        if set(cells[:, first]).intersection(cells[:, second]) - {""} and not are_flags(cells[:, first])
        if 10 * (cells[:, first] == cells[:, second]).sum() <= len(cells)
    ]


def _detect_header(sheet: Sheet, roles: Sequence[Role]) -> bool:
    """Return whether the first row is a header: it has no numeric cell, and none of its cells recurs as a label."""
    if (has_header := sheet.source.options.get("header")) is not None:
        return has_header
    first_row, body = sheet.cells[0].tolist(), sheet.cells[1:]
    if any(map(is_numeric_or_date, first_row[:_MAX_COLUMN_COUNT])):
        return False
    if len(match_roles(first_row, roles, body[:_SAMPLE_SIZE])) > 1 and all(len(cell) != 1 for cell in first_row):
        return True
    is_numeric = (
        is_number_or_time(cell) or is_value(cell) or re.match(r"\d\d?:", cell) for cell in body[:1, :1000].ravel()
    )
    # Match adjacent cells that start a series, such as "Team A", "Team B" or "Node1", "Node2". Group 1 is the prefix.
    series = re.search(r"(?:^|\0)([^\0]{3,}?)[ _]?[A1]\0\1[ _]?[B2](?:\0|$)", "\0".join(first_row[:10]))
    is_series = series and not any(cell.startswith(series[1]) for cell in body[:_SAMPLE_SIZE, :10].ravel())
    has_notes = any(normalize_header(cell) in parse_keywords(NOTES) for cell in first_row[2:10])
    is_header = bool(is_series or match_roles(first_row, roles) or has_notes or any(is_numeric))
    return is_header and not any((body == cell).any() for cell in first_row[:10] if cell)
