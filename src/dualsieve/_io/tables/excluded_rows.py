"""Detection of the rows to exclude from a list: totals, and records with an inactive status."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dualsieve._io.cells.numbers import read_numbers
from dualsieve._io.sheets.lexicon import fold_text, parse_keywords
from dualsieve._io.sheets.number_formats import is_value
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.tables.column_roles import IGNORE, TableRoles
from dualsieve._io.tables.flags import are_flags
from dualsieve._io.tables.headers import Role, has_keyword, is_numeric_or_date, normalize_header
from dualsieve._io.tables.sums import find_sum_labels, find_summary_rows, is_ambiguous_sum_label
from dualsieve._io.tables.value_column import VALUE_ROLES
from dualsieve._io.tables.vocabulary import ACTIVE, INACTIVE, MEANS, STATUS, SUMS
from dualsieve._runtime.types import AnyArray

#: Matches a cell that starts or ends with an inactive status, such as "Cancelled by client" or "Road closed".
#: The lookahead rejects a negation such as "Not cancelled".
_INACTIVE = re.compile(
    r"^(?!(?:not|non?|nicht|niet|nao|pas)\b)(?:\W*({0})(?!-?\w)|.{{,30}}\b({0})\W*$)".format(
        "|".join(parse_keywords(INACTIVE))
    )
)


def find_excluded_statuses(header: str, cells: AnyArray) -> list[str]:
    """Return the distinct ``cells`` that mark their record as cancelled, closed or withdrawn.

    If there are none and a status column has two or three distinct short values, return the unrecognised minority
    values.
    """
    counts = Counter(cells.tolist())
    has_inactive_word = set(parse_keywords(INACTIVE)).intersection(
        re.findall(r"[^\W\d_]{4,}", fold_text(" ".join(counts)))
    )
    if has_inactive_word and (statuses := [cell for cell in counts if _INACTIVE.match(fold_text(cell))]):
        return statuses
    is_status = (
        has_keyword(header, STATUS) and 1 < len(counts) <= 3 and max(map(len, counts)) <= 30 and not are_flags(counts)
    )
    return [cell for cell, _ in counts.most_common()[1:] if cell and not has_keyword(cell, ACTIVE)] if is_status else []


def mark_summary_rows(table_roles: TableRoles, body: Sheet, roles: Sequence[Role]) -> None:
    """Assign a role to each row of sums or means, using the values of the first numeric member of ``roles``.

    A row with an empty required cell is a summary if its label or its value indicates one. A complete row needs both
    indications, and raises an ``Ambiguity`` if it has only one.
    """
    rows, cells = table_roles.rows, body.cells
    indices = {role: index for role in roles for index in table_roles.columns.get_indices(role.name)[:1]}
    value_indices = [index for role, index in indices.items() if role.name in (*VALUE_ROLES, "duration")][:1]
    required_indices = [index for role, index in indices.items() if role.is_required and role.name != "predecessors"]
    required_indices += table_roles.columns.get_indices("name")[:1] if table_roles.columns.get_indices("value") else []
    is_filled = cells[:, required_indices] != ""
    incomplete_rows = sorted(set(np.flatnonzero(~is_filled.all(axis=1)).tolist()) - rows.explicit_indices)[-5000:]
    labelled_positions = find_sum_labels(
        [" ".join(cell for cell in cells[index] if not is_numeric_or_date(cell)) for index in incomplete_rows]
    )
    # A row's label is the first non-empty cell among its first four.
    labels = cells[np.arange(len(cells)), (cells[:, :4] != "").argmax(axis=1)].tolist()
    complete_rows = (
        sorted(find_sum_labels(labels) - {*incomplete_rows, *rows.explicit_indices})[-200:] if value_indices else []
    )
    complete_rows = [
        index for index in complete_rows if np.count_nonzero(cells[:, required_indices] == labels[index]) <= 1
    ]
    matches = {}
    if value_indices and (incomplete_rows or complete_rows):
        numbers = [cell if is_value(cell) else "" for cell in cells[:, value_indices[0]]]
        values = read_numbers(body.select(columns=value_indices).with_column(numbers), "amount")
        matches = find_summary_rows(
            np.ma.filled(values.astype(np.float64), np.nan), (), {*incomplete_rows, *complete_rows}
        )
    for position, index in enumerate(incomplete_rows):
        if position in labelled_positions or (index in matches and index > 1 and is_filled[index].sum() <= 1):
            rows.roles[index] = matches[index].role if index in matches else "sums"
    for index in complete_rows:
        is_exact = normalize_header(labels[index]) in parse_keywords(f"{SUMS} {MEANS}")
        has_label = not is_ambiguous_sum_label(labels[index]) and (is_exact or index == len(cells) - 1)
        has_value = index in matches and (index > 1 or is_exact)
        if has_label and has_value and (is_exact or matches[index].role == "sums"):
            rows.roles[index] = matches[index].role
        elif has_label or has_value:
            # For a row, the role "cost" means an ordinary record.
            record = rows.create_reading(index, "cost", "it is a line like the others")
            rows.require_role(index, "may be a total of other lines", record, IGNORE)
