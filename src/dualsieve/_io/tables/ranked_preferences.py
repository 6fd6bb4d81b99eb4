"""Reader for ranked-preference forms. The choice of rank k costs k, and unranked choices are forbidden.

A form has one column per rank ("First choice"), one column per choice with ranks as cells ("2nd choice"), or a single
column of semicolon-terminated choices in rank order. The variable ``layout`` calls these forms "ranks", "grid" and
"sequence".
"""

import re
from collections.abc import Iterable
from itertools import count, takewhile

import numpy as np

from dualsieve._io.ambiguity import LITERAL_READING, Reading
from dualsieve._io.cells.numbers import check_error_values
from dualsieve._io.sheets.lexicon import fold_text, parse_keywords
from dualsieve._io.sheets.number_formats import is_missing_marker, is_value, parse_nonnegative_integers
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.tables.headers import (
    Role,
    has_keyword,
    has_majority_match,
    is_numeric_or_date,
    normalize_header,
    tokenize_header,
)
from dualsieve._io.tables.labels import encode_labels, join_labels, merge_spellings, read_unique_labels
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.matrix import CostTable
from dualsieve._io.tables.pairs import build_sparse_table
from dualsieve._io.tables.text_columns import is_free_text
from dualsieve._io.tables.vocabulary import INDIFFERENT, NOTES, ORDINALS, PEOPLE, PREFERENCE, ROW
from dualsieve._runtime.text import format_label

#: The rank of each ordinal: "second", "2nd", "2e", "zweitwunsch".
_RANKS = {
    **{
        f"{rank}{suffix}": rank
        for rank in range(1, 100)
        for suffix in parse_keywords("st nd rd th er re ere e eme a o ª º")
    },
    **{
        word + noun: rank
        for rank, words in enumerate(ORDINALS, 1)
        for word in parse_keywords(words)
        for noun in ("", "wunsch", "wahl")
    },
}
_ORDINAL_ONLY = re.compile(r"\w*(?:st|nd|rd|th)", re.IGNORECASE)
_IN_BRACKETS = re.compile(r".*\[(.+)\]")
_MAX_COLUMN_COUNT = 200
#: Answers that accept every choice.
_WILDCARDS = "nopreference any anything either whatever dontmind dontcare idontmind egal peuimporte cualquiera"


def read_ranked_form(sheet: Sheet) -> CostTable | None:
    """Return the ranks as costs, or ``None`` if ``sheet`` is not a ranked-preference form."""
    source, roles = sheet.source, sheet.source.options.get("roles") or {}
    has_header = (
        source.options.get("header") is not False and len(sheet.line_numbers) > 1 and not is_value(sheet.cells[0, 0])
    )
    may_be_form = has_header and roles.keys() <= {"row", "ignore"} and len(sheet.column_numbers) <= _MAX_COLUMN_COUNT
    layout, detected_indices = _find_choice_columns(sheet) if may_be_form or "choice" in roles else ("ranks", [])
    if "choice" not in roles and not (
        detected_indices and (layout != "ranks" or _has_choice_names(sheet, detected_indices))
    ):
        return None
    source.options["header"] = True
    table = ListTable(sheet, [], [ROW, Role("choice")])
    axis = table.columns
    axis.roles |= {index: "choice" for index in detected_indices if index not in axis.roles and "choice" not in roles}
    axis.roles |= dict.fromkeys(axis.get_indices("row") or _find_name_columns(table), "row")
    if not table.has_role("row") or not (columns := axis.get_indices("choice")):
        raise source.create_error(
            "needs names and choices; give --column row=NAME, and --column choice=NAME for each rank"
        )
    table.resolve_roles(skip_summaries=False)
    table.select_label_columns("row")
    row_labels = read_unique_labels(
        table.get_column("row").with_column(join_labels(table.body.cells[:, axis.get_indices("row")].T)), "name"
    )
    layout = layout if set(columns) <= set(detected_indices) else "ranks"
    header_choices = [_IN_BRACKETS.sub(r"\1", axis.names[index]) for index in columns if layout == "grid"]
    labels, ranks = _collect_ranks(table.body.select(columns=columns), layout, header_choices)
    if not ranks:
        raise source.create_error("has a header but no choices", sheet.line_numbers[0])
    table.finish_reading("ranked choices, of which the first costs 1, the second 2 and so on; columns")
    source.role_headers = {"row": source.role_headers.get("row", "Name"), "column": "Choice", "cost": "Rank"}
    rows, choices, costs = np.array([(*pair, rank) for pair, rank in ranks.items()]).T
    return build_sparse_table(
        source, rows, choices, costs, table.body.line_numbers[rows], (row_labels, labels)
    )._replace(is_ranking=True)


def _has_choice_names(sheet: Sheet, columns: list[int]) -> bool:
    """Return whether ``columns`` hold names instead of costs.

    Integers are names under an ordinal header such as "1st choice", and raise an ``Ambiguity`` under other headers.
    """
    answers = [cell for cell in sheet.cells[1:, columns].flat if cell and not is_missing_marker(cell)]
    headers = sheet.cells[0, columns].tolist()
    if parse_nonnegative_integers(answers) and not _parse_ordinal(headers[0]):
        raise sheet.source.create_ambiguity(
            f'what are the numbers under "{format_label(headers[0])}"?',
            Reading("they are costs", {"layout": "matrix"}),
            Reading("they name what each row chose", {"roles": {"choice": headers}}),
        )
    return bool(parse_nonnegative_integers(answers)) or not has_majority_match(is_value, answers)


def _collect_ranks(
    block: Sheet, layout: str, header_choices: list[str]
) -> tuple[list[str], dict[tuple[int, int], int]]:
    """Return the choice labels, and the best rank of each (row index, label index) pair."""
    check_error_values(block)
    source, missing_markers = block.source, set(map(fold_text, block.source.missing_markers))
    answers = [
        (row, rank, name)
        for row, cells in enumerate(block.cells.tolist())
        for rank, name in _parse_answers(cells, layout, header_choices)
        if rank and name and not is_missing_marker(name) and fold_text(name) not in missing_markers
    ]
    names = merge_spellings(source, [*header_choices, *(name for _, _, name in answers)])
    labels = encode_labels(
        [name for name in names if name in header_choices or normalize_header(name) not in parse_keywords(_WILDCARDS)]
    )[1]
    for label in labels:
        if label not in header_choices and has_keyword(label, INDIFFERENT) and not source.options.get("literal"):
            missing_reading = Reading("it is no choice", {"missing": [label]})
            raise source.create_ambiguity(
                f'is "{format_label(label)}" a choice with places of its own?', missing_reading, LITERAL_READING
            )
    label_indices = {label: [index] for index, label in enumerate(labels)}
    ranks: dict[tuple[int, int], int] = {}
    for (row, rank, _), name in zip(answers, names[len(header_choices) :], strict=True):
        # A wildcard is not in ``labels``, and gives its rank to every choice that the row has not ranked yet.
        for column in label_indices.get(name, range(len(labels))):
            ranks.setdefault((row, column), rank)
    return labels, ranks


def _parse_answers(cells: list[str], layout: str, header_choices: list[str]) -> Iterable[tuple[int, str]]:
    """Return the rank and name of each choice in the ``cells`` of one row."""
    if layout == "grid":
        return zip(map(_parse_rank, cells), header_choices, strict=True)
    return enumerate(map(str.strip, cells[0].split(";")) if layout == "sequence" else cells, 1)


def _parse_ordinal(text: str) -> int:
    """Return the rank of the ordinal in ``text``, or 0."""
    return min((_RANKS[word] for word in tokenize_header(text) if word in _RANKS), default=0)


def _parse_rank(text: str) -> int:
    """Return the rank in "Second choice", "Choice 2" or "2nd", or 0."""
    if has_keyword(re.sub(r"\d", " ", text), PREFERENCE) or fold_text(text).endswith(("wunsch", "wahl")):
        return _parse_ordinal(text) or (int(match[1]) if (match := re.fullmatch(r"\D*(\d\d?)\D*", text)) else 0)
    return _parse_ordinal(text) if _ORDINAL_ONLY.fullmatch(text) else 0


def _find_choice_columns(sheet: Sheet) -> tuple[str, list[int]]:
    """Return the layout ("grid", "sequence" or "ranks") and its column indices, which are empty if there is no form."""
    nonempty_columns = [(index, cells) for index, cells in enumerate(sheet.cells[1:].T) if any(cells)]
    grid_indices = [
        index
        for index, cells in nonempty_columns
        if all(not cell or is_missing_marker(cell) or _parse_rank(cell) for cell in cells)
        and any(map(_parse_rank, cells))
    ]
    if len(grid_indices) > 1:
        return "grid", grid_indices
    for index, cells in nonempty_columns:
        if all(not cell or (cell.endswith(";") and cell.count(";") > 1) for cell in cells):
            return "sequence", [index]
    ranks = [0 if _ORDINAL_ONLY.fullmatch(header) else _parse_rank(header) for header in sheet.cells[0]]
    # The columns of ranks 1, 2, 3 and so on, up to the first rank that no header has.
    columns = list(map(ranks.index, takewhile(ranks.__contains__, count(1))))
    return "ranks", columns if len(columns) > 1 else []


def _find_name_columns(table: ListTable) -> list[int]:
    """Return the shortest prefix of the name columns that forms a key, or else one key column, preferring text."""
    headers = table.columns.names
    unassigned = [
        index
        for index in sorted(
            table.list_unassigned(), key=lambda index: has_majority_match(is_numeric_or_date, table.sample[:, index])
        )
        if any(table.sample[:, index])
        and (normalize_header(headers[index]).startswith("email") or not has_keyword(headers[index], NOTES))
    ]
    name_indices = [index for index in unassigned if has_keyword(headers[index], f"{ROW.secondary_keywords} {PEOPLE}")]
    candidates = [name_indices[: length + 1] for length in range(len(name_indices))] or [
        [index] for index in unassigned if not is_free_text(table.sample[:, index])
    ]
    unique_candidates = (
        columns
        for columns in candidates
        if len(set(join_labels(table.body.cells[:, columns].T))) == len(table.body.line_numbers)
    )
    return next(unique_candidates, candidates[0] if candidates else [])
