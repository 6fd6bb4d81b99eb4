"""Reader that converts a task list to a precedence graph whose longest path is the project duration."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from string import digits

import numpy as np

from dualsieve._constraints.input.labels import add_aliases
from dualsieve._io.ambiguity import Reading
from dualsieve._io.cells.numbers import read_cost_column
from dualsieve._io.sheets.lexicon import TIME_UNITS, fold_text
from dualsieve._io.sheets.number_formats import is_missing_marker, is_value
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.tables.column_roles import IGNORE
from dualsieve._io.tables.graph import ArcList
from dualsieve._io.tables.headers import (
    Role,
    has_keyword,
    has_majority_match,
    is_numbering_header,
    is_numeric_or_date,
    match_roles,
    normalize_header,
)
from dualsieve._io.tables.labels import normalize_label, read_unique_labels
from dualsieve._io.tables.layout import are_names
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.vocabulary import ARC_ROLES, DURATION, PREDECESSORS, SCHEDULING, SUCCESSORS, TASK
from dualsieve._runtime.text import format_count, format_label, suggest_label
from dualsieve._runtime.types import AnyArray, Ints

_DURATION = DURATION._replace(secondary_keywords=f"{DURATION.secondary_keywords} time zeit temps tiempo")
_ID = Role("id", secondary_keywords="id taskid activityid no nr number code wbs key ref nummer", is_required=False)
_SEPARATOR = re.compile(r"[,;|&\n]|\s(?:and|und|et|y)\s")
#: Matches the suffix of a task reference: a link type in English, German, French or Spanish, and a lag.
_LINK_SUFFIX = re.compile(r"(?i)(?<=.)[ :(]*(FS|SS|FF|SF|EA|AA|EE|AE|FD|DD|DF|FC|CC|CF)?\)? ?([+-] ?\d[^()]*)?\)?$")
#: Cells that state the default link type, lag or calendar.
_DEFAULT_CELLS = {"", "0", "-", "0d", "0 days", "fs", "finish-to-start", "standard", "none", "as soon as possible"}


def is_task_list(sheet: Sheet) -> bool:
    """Return whether ``sheet`` is a task list.

    Some task has no predecessor, so the link column has an empty cell, unlike in an arc list.
    """
    requested_roles = (sheet.source.options.get("roles") or {}).keys()
    has_task_role = bool(requested_roles & {"task", "duration", "predecessors", "successors"})
    if has_task_role or len(sheet.column_numbers) < 3 or requested_roles & {"tail", "head"}:
        return has_task_role
    header = sheet.cells[0].tolist()
    columns = match_roles([name.rstrip(digits) for name in header], [PREDECESSORS, SUCCESSORS, TASK], sheet.cells[1:50])
    if (index := columns.get("predecessors", columns.get("successors"))) is None:
        return not match_roles(header, ARC_ROLES[:2]) and bool(_find_link_columns(sheet))
    is_arc_list = columns.keys() == {"predecessors", "successors"}
    return not is_arc_list and any(
        not cell or is_missing_marker(cell) or _SEPARATOR.search(cell) for cell in sheet.cells[1:, index]
    )


def read_tasks(sheet: Sheet) -> ArcList:
    """Return the precedence graph.

    An arc costs its tail's duration. The tasks are the first vertices, and an artificial source and sink are the last.
    """
    table = ListTable(sheet, [TASK, _DURATION, PREDECESSORS], [SUCCESSORS, _ID])
    link_role = _assign_link_columns(table, sheet)
    _assign_key_columns(table, link_role)
    if table.has_role("task") and table.has_role("duration"):
        _skip_summary_rows(table, link_role)
    table.resolve_roles(omitted_role="predecessors" if link_role == "successors" else "")
    labels, find_task = _index_tasks(table)
    _check_unused_columns(table, link_role)
    block = table.get_column("duration")
    durations = read_cost_column(
        block.with_column([cell.removesuffix("?") for cell in block.cells[:, 0]]), "duration", maximize=True
    )
    block.reject_where(durations < 0, "the duration {} is not a number from 0")
    links = _parse_links(table.body.select(columns=table.columns.get_indices(link_role)), labels, find_task)
    predecessors, successors = links.T if link_role == "successors" else links.T[::-1]
    task_count = len(labels)
    initial_tasks, final_tasks = (
        np.setdiff1d(np.arange(task_count), successors),
        np.setdiff1d(np.arange(task_count), predecessors),
    )
    tails = np.concatenate([np.full(len(initial_tasks), task_count), predecessors, final_tasks])
    heads = np.concatenate([initial_tasks, successors, np.full(len(final_tasks), task_count + 1)])
    table.finish_reading()
    sheet.source.add_note(
        f"{format_count(task_count, 'task')} with {format_count(len(links), 'finish-to-start link')} "
        f"from {format_count(len(table.columns.get_indices(link_role)), 'column')}"
    )
    return ArcList(
        tails,
        heads,
        np.append(durations, 0)[tails],
        labels=[*labels, "(start)", "(finish)"],
        terminals=(task_count, task_count + 1),
        durations=durations,
        uses={name: np.append(use, 0)[tails] for name, use in table.read_uses(durations).items()},
    )


def _assign_link_columns(table: ListTable, sheet: Sheet) -> str:
    """Assign "predecessors" or "successors" to every link column, and return that role.

    A row may omit its last cell, and unquoted links may extend beyond the last header column.
    """
    columns = table.columns
    columns.roles |= {
        index: "predecessors"
        for index in table.list_unassigned()
        if (stem := columns.names[index].rstrip(digits)) != columns.names[index]
        if match_roles([stem], [PREDECESSORS], table.sample[:, [index]])
    }
    table.assign_by_header([_ID] if table.has_role("predecessors") else [_ID, SUCCESSORS])
    role = "successors" if table.has_role("successors") and not table.has_role("predecessors") else "predecessors"
    if not table.has_role(role):
        columns.roles = dict.fromkeys(_find_link_columns(sheet)[:1], role) | columns.roles
    last_index = np.flatnonzero(sheet.cells[0] != "")[-1]
    if columns.roles.get(last_index) == role:
        columns.roles |= {index: role for index in columns.list_unassigned() if index > last_index}
    is_complete = table.body.row_lengths >= sheet.column_numbers[last_index] - 1
    table.body = replace(
        table.body, row_lengths=np.where(is_complete, sheet.column_numbers[-1], table.body.row_lengths)
    )
    return role


def _assign_key_columns(table: ListTable, link_role: str) -> None:
    """Assign "id" to the first column if the links refer to it or it has a numbering header.

    If no column has the role "task", assign it to the names that follow the IDs, or else to the ID column itself.
    """
    columns, cells = table.columns, table.body.cells
    is_referenced = _are_references(cells[:, columns.get_indices(link_role)], cells[:, 0])
    if (
        not table.has_role("id")
        and 0 in table.list_unassigned()
        and (is_referenced or is_numbering_header(columns.names[0]))
    ):
        columns.roles[0] = "id"
    if table.has_role("id") and not table.has_role("task"):
        index = table.get_index("id")
        is_code = table.is_identifier(index) or has_majority_match(
            re.compile(r"\w{1,3}|.*\d").fullmatch, table.sample[:, index]
        )
        has_names = index + 1 in table.list_unassigned() and are_names(
            columns.names[index + 1], table.sample[:, index + 1]
        )
        columns.roles[index + 1 if is_code and has_names else index] = "task"


def _are_references(cells: AnyArray, keys: AnyArray) -> bool:
    """Return whether most names in ``cells`` are in ``keys``."""
    names = [
        name.strip() for cell in cells[:200].flat if not is_missing_marker(cell) for name in _SEPARATOR.split(cell)
    ]
    return has_majority_match(set(keys).__contains__, names)


def _find_link_columns(sheet: Sheet) -> list[int]:
    """Return the columns that are empty for the first task and refer to the first column, whatever their headers."""
    body = sheet.cells[0 if any(map(is_value, sheet.cells[0])) else 1 :]
    if len(body) < 2 or len(set(body[:, 0])) < len(body) or not any(map(is_value, filter(None, body[0, 1:]))):
        return []
    empty_indices = (index for index, cell in enumerate(body[0, 1:20], 1) if not cell or is_missing_marker(cell))
    return [index for index in empty_indices if _are_references(body[:, index], body[:, 0])]


def _check_unused_columns(table: ListTable, link_role: str) -> None:
    """Raise an ``Ambiguity`` for a column that would change the schedule."""
    for index in table.list_unassigned():
        header, cells = table.columns.names[index], set(map(fold_text, table.body.cells[:, index])) - _DEFAULT_CELLS
        is_person = normalize_header(header) == "lead" and not any(map(is_numeric_or_date, cells))
        if (cells and has_keyword(header, SCHEDULING) and not is_person) or cells & {"ss", "ff", "sf"}:
            cause = "sets link types, lags or calendars, which are not read: links are finish-to-start, with no lag"
            table.columns.require_role(index, cause, IGNORE)
        elif cells <= TIME_UNITS.keys() and len(set(map(TIME_UNITS.get, cells))) > 1:
            table.columns.require_role(index, "gives the durations mixed units; write them in one", IGNORE)
        elif cells and has_keyword(header, PREDECESSORS.secondary_keywords):
            table.columns.require_role(index, "could hold more links", IGNORE, link_role)


def _skip_summary_rows(table: ListTable, link_role: str) -> None:
    """Skip phase headings that have no duration or links. In an outline, 1 is the phase of 1.1 and 1.2.

    A phase with a duration or links raises an ``Ambiguity``.
    """
    cells = table.body.cells[:-1, [table.get_index("duration"), *table.columns.get_indices(link_role)]]
    empty_rows = np.flatnonzero((cells == "").all(axis=1)).tolist()
    keys = table.get_column("id" if table.has_role("id") else "task").cells[:, 0].tolist()
    parents = {key.rpartition(".")[0] for key in keys} - {""}
    has_headings = len(empty_rows) > 1 and empty_rows[0] == 0
    headings = [index for index in empty_rows if has_headings or keys[index].removesuffix(".0") in parents]
    rows = table.table_roles.rows
    rows.roles = dict.fromkeys(headings, "headings") | rows.roles
    if summaries := [index for index, key in enumerate(keys) if key in parents and index not in rows.roles]:
        names = rows.names if list(rows.names) == keys else table.body.line_numbers
        raise table.source.create_ambiguity(
            f'is "{format_label(keys[summaries[0]])}" a task of its own, or a summary of the tasks below it?',
            Reading("such lines are summaries", {"row_roles": {IGNORE: [str(names[index]) for index in summaries]}}),
            Reading("such lines are tasks", {"row_roles": {"cost": [str(names[index]) for index in summaries]}}),
            line=table.body.line_numbers[summaries[0]],
        )


def _index_tasks(table: ListTable) -> tuple[list[str], Callable[[str], int | None]]:
    """Return the task labels, and a lookup by ID or name that ignores case unless two tasks differ only in case."""
    names = table.read_labels("task")
    keys = (
        read_unique_labels(table.get_column("id"), "ID")
        if table.has_role("id")
        else read_unique_labels(table.get_column("task").with_column(names), "task")
    )
    if len(set(names)) < len(names):
        names = [f"{key} {name}" for key, name in zip(keys, names, strict=True)]
    index_by_name = {name: index for column in (names, keys) for index, name in enumerate(column)}
    index_by_key = {_normalize_key(name): index for name, index in index_by_name.items()}
    fallback = index_by_key if len(index_by_key) == len(index_by_name) else {}
    labels: list[str] = [add_aliases(name, [key]) for key, name in zip(keys, names, strict=True)]
    return labels, lambda name: index_by_name[name] if name in index_by_name else fallback.get(_normalize_key(name))


def _normalize_key(name: str) -> str:
    """Normalize ``name`` and strip ".0" from an integer that was saved as a float."""
    return re.sub(r"^(\d+)\.0$", r"\1", normalize_label(name))


def _parse_links(block: Sheet, labels: list[str], find_task: Callable[[str], int | None]) -> Ints:
    """Return the distinct (row index in ``block``, referenced task index) pairs."""
    links = []
    for flat_index, cell in enumerate(block.cells.flat):
        for name in _split_links(cell, find_task):
            suffix = _LINK_SUFFIX.search(name[:200]) if find_task(name) is None else None
            link_type, lag = suffix.groups("") if suffix else ("", "")
            if (task_index := find_task(name[: suffix.start()] if suffix else name)) is None:
                hint = suggest_label(name, labels)
                raise block.create_error(
                    flat_index, f'{{}} names a task "{format_label(name)}" that the list does not have{hint}'
                )
            # The abbreviations of finish-to-start in English, German, French and Spanish.
            if link_type.upper() not in ("", "FS", "EA", "FD", "FC"):
                raise block.create_error(
                    flat_index, f"the link type {link_type} in {{}} is not read, only finish-to-start (FS)"
                )
            if re.search("[1-9]", lag) or (lag and not link_type):
                hint = "make the wait a task" + ("" if link_type else ", or use commas if it could be several tasks")
                raise block.create_error(flat_index, f"the lag {format_label(lag)} in {{}} is not read; {hint}")
            links.append((flat_index // len(block.column_numbers), task_index))
    return np.array(list(dict.fromkeys(links)), np.int64).reshape(-1, 2)


def _split_links(cell: str, find_task: Callable[[str], int | None]) -> Iterator[str]:
    """Yield the links in ``cell``. Spaces and slashes are separators only if every word is a task."""
    for part in map(str.strip, _SEPARATOR.split(cell) if find_task(cell) is None else [cell]):
        if find_task(part) is not None:
            yield part
        elif not is_missing_marker(part) and fold_text(part) not in ("", "0", "start"):
            words = re.split(r"[\s/]+", part)
            yield from [part] if None in map(find_task, words) else words
