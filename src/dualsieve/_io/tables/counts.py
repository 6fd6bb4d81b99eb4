"""Cardinality bounds of the rows and columns of a cost table."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dualsieve._io.ambiguity import Reading
from dualsieve._io.cells.numbers import read_costs_with_missing
from dualsieve._io.sheets.lexicon import parse_keywords
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.source import Source
from dualsieve._io.tables import vocabulary
from dualsieve._io.tables.column_roles import IGNORE, AxisRoles
from dualsieve._io.tables.headers import has_keyword, normalize_header, tokenize_header
from dualsieve._runtime.text import format_label
from dualsieve._runtime.types import Floats

#: Roles of a row that holds the columns' counts, and of a column that holds the rows' counts.
COLUMN_COUNT_ROLES = ("lower", "upper", "count")
ROW_COUNT_ROLES = ("row-lower", "row-upper", "row-count")
#: Keywords of each limit kind, in priority order.
_KEYWORDS_BY_LIMIT = {
    "lower": vocabulary.LOWER_LIMIT_WORDS,
    "upper": f"{vocabulary.UPPER_LIMIT_WORDS} {vocabulary.CAPACITY}",
    "count": vocabulary.EXACT_COUNT_WORDS,
}
#: Matches labels such as "Mon (2)", "Mon [max 2]", "Mon (2-3 staff)" and "Mon x2".
_COUNT_IN_LABEL = re.compile(r"(.*?\S)(?:\s*[(\[]([^\d()]*)(\d\d?(?:-\d)?)([^\d()]*)[)\]]|\s[x\u00d7] ?(\d\d?))")
_MAX_LABEL_COUNT = 1000
#: Words ignored in a limit label, as in "Places available".
_AVAILABLE_WORDS = "available verfügbare freie disponibles disponibili disponíveis beschikbare dostępne lediga ledige"


class CountTable(NamedTuple):
    # ``lower`` and ``upper`` bound the number of pairs in each column; the other two fields bound each row.
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    @property
    def is_one_to_one(self) -> bool:
        """Whether the counts define an assignment that matches every element of the smaller side."""
        pair_count = min(len(self.lower), len(self.row_lower))
        has_full_side = any(len(side) == pair_count and (side == 1).all() for side in (self.lower, self.row_lower))
        are_lower_counts_feasible = max(self.lower.sum(), self.row_lower.sum()) <= pair_count
        return bool(
            has_full_side and are_lower_counts_feasible and (self.upper == 1).all() and (self.row_upper == 1).all()
        )


def parse_limit_label(label: str, nouns: str = "") -> str | None:
    """Return the limit kind in ``label``: "lower", "upper", "count", "measure" (hours or money), or ``None``.

    ``nouns`` holds additional table-specific words for the counted entities.
    """
    noun_words = {word + ending for word in tokenize_header(nouns) for ending in ("", "s")}
    words = tokenize_header(label).difference(
        noun_words, parse_keywords(f"s {vocabulary.COUNT_NOUNS} {_AVAILABLE_WORDS}")
    )
    other_words = words.difference(*map(parse_keywords, _KEYWORDS_BY_LIMIT.values()))
    if words == other_words or other_words.difference(parse_keywords(vocabulary.MEASURE_NOUNS)):
        return "upper" if normalize_header(label) in ("teamsize", "groupsize", "classsize") else None
    return "measure" if other_words else _find_limit_kind(words)


def _find_limit_kind(words: set[str]) -> str | None:
    return next(
        (limit for limit, keywords in _KEYWORDS_BY_LIMIT.items() if words.intersection(parse_keywords(keywords))), None
    )


def infer_limit_kind(label: str) -> str | None:
    """Return the limit kind that any word of ``label`` names ("Cooks needed"), or ``None`` for a person's full name."""
    first_word, _, surname = label.partition(" ")
    is_person = is_personal_name(first_word) and surname.istitle() and not parse_limit_label(label)
    return None if is_person else _find_limit_kind(tokenize_header(label))


def is_measure_label(label: str) -> bool:
    """Return whether ``label`` names an amount such as hours, and not a limit on that amount."""
    return has_keyword(label, f"{vocabulary.MEASURE_NOUNS} {vocabulary.LENGTHS}") and not parse_limit_label(label)


def require_limit_option(source: Source, axis: AxisRoles, index: int, side: str, amounts: Sequence[str]) -> None:
    """Raise an ``Ambiguity`` for a limit such as "Max hours" at ``index``, unless an option set its role.

    Each reading applies the limit to one of ``amounts`` per ``side`` ("row" or "column"). Only a cost table raises.
    """
    name = axis.names[index]
    bound = "least" if has_keyword(name, vocabulary.LOWER_LIMIT_WORDS) else "most"
    amounts = [amount for amount in amounts if tokenize_header(amount) & tokenize_header(name)] or amounts
    readings = [
        Reading(f'it limits the total "{format_label(amount)}"', {f"{side}_at_{bound}": [f"{amount}={name}"]})
        for amount in amounts[:3]
    ]
    hint = "" if readings else f" (to obey it, add what each pair uses, and give --{side}-at-{bound} NAME=LIMITS)"
    if source.noun == "cost":
        axis.require_role(index, f"is a limit on something other than a count{hint}", *readings, IGNORE)


def check_label_counts(source: Source, labels: Sequence[object], prefix: str) -> None:
    """Raise an ``Ambiguity`` if ``labels`` may contain counts, as "Mon (2)" does.

    ``prefix`` is "row_" for row labels and "" for column labels.
    """
    count_words = {"x", *parse_keywords(" ".join([vocabulary.COUNT_NOUNS, *_KEYWORDS_BY_LIMIT.values()]))}
    matches = [_COUNT_IN_LABEL.fullmatch(str(label)[:80]) for label in labels[:_MAX_LABEL_COUNT]]
    stems = Counter(match[1] if match else label for match, label in zip(matches, labels, strict=False))
    # Each label's count, or its two bounds. A repeated stem, as in "Desk (1)" and "Desk (2)", is a numbering.
    ranges = {
        match[0]: list(map(int, (match[3] or match[5]).split("-")))
        for match in matches
        if match and stems[match[1]] == 1 and tokenize_header(f"{match[2] or ''} {match[4] or ''}") <= count_words
    }
    example = next((label for label, counts in ranges.items() if counts != [1]), None)
    if example and not source.options.get("literal"):
        lower, upper = ({str(label): ranges.get(str(label), [1])[end] for label in labels} for end in (0, -1))
        exact_options = {f"{prefix}lower": lower, f"{prefix}upper": upper}
        raise source.create_ambiguity(
            f'the number in "{format_label(example)}" could be a count',
            Reading("it is only part of the label", {"literal": True}),
            Reading("that many are needed", exact_options if prefix else {**exact_options, "row_lower": 0}),
            Reading("that many are allowed", {f"{prefix}upper": upper}),
        )


def is_personal_name(label: str) -> bool:
    return label.casefold() in ("max", "min", "maks", "cap", "máximo", "massimo", "макс")


def read_counts(block: Sheet, role: str) -> dict[str, Floats]:
    """Return the bounds that ``block`` sets under ``role``. For an exact count, both bounds are the same array."""
    prefix = "row_" if role in ROW_COUNT_ROLES else ""
    if role.endswith("count"):
        block.check_nonempty("count")
    counts = np.nan_to_num(read_bounds(block, "count"), nan=np.inf if role.endswith("upper") else 0.0, posinf=np.inf)
    block.reject_where((counts < 0) | (counts != np.floor(counts)), "the count {} is not a whole number from 0")
    return {prefix + name: counts for name in ("lower", "upper") if role.endswith((name, "count"))}


def read_bounds(block: Sheet, noun: str = "limit") -> Floats:
    """Return the one row or column of ``block`` as floats, with NaN for empty cells."""
    return np.ma.filled(np.ma.ravel(read_costs_with_missing(block, noun, maximize=False)).astype(np.float64), np.nan)


def fill_default_counts(
    explicit_counts: Mapping[str, Floats], row_count: int, column_count: int, fill_rows: bool, uses_row_defaults: bool
) -> CountTable:
    """Return all four count arrays, with defaults for those missing from ``explicit_counts``.

    One side needs positive lower counts, or the empty solution would be optimal. By default each row takes one column,
    and each column takes one row if only the rows have counts. If the columns lack capacity for every row, or a row may
    take several columns, the columns are saturated instead, unless ``fill_rows`` is true.

    With ``uses_row_defaults``, a missing or NaN row count is 1, except that the lower count is 0 if the columns lack
    capacity for all rows, and the upper count is infinite if the row's lower count exceeds 1.
    """
    has_row_counts = "row_lower" in explicit_counts or "row_upper" in explicit_counts
    has_lower_counts = "lower" in explicit_counts or "row_lower" in explicit_counts
    lower = explicit_counts.get("lower", np.zeros(column_count))
    upper = explicit_counts.get("upper", np.full(column_count, np.inf if "lower" in explicit_counts else 1.0))
    row_lower = explicit_counts.get("row_lower", np.full(row_count, np.nan))
    row_upper = explicit_counts.get(
        "row_upper", np.inf if "row_lower" in explicit_counts and not uses_row_defaults else np.nan
    )
    row_upper = np.where(np.isnan(row_upper), np.where(row_lower > 1, np.inf, 1.0), row_upper)
    default_lower = np.where(np.isnan(row_lower), np.minimum(row_upper, 1.0), row_lower)
    has_capacity = default_lower.sum() <= upper.sum()
    row_lower = default_lower if uses_row_defaults and has_capacity else np.nan_to_num(row_lower)
    # ``lower = upper`` saturates the columns, and ``row_lower = row_upper`` saturates the rows.
    if has_row_counts and explicit_counts.keys().isdisjoint(["lower", "upper"]):
        if row_upper.sum() >= column_count:
            lower = upper
        elif not (has_lower_counts or (uses_row_defaults and has_capacity)):
            row_lower = row_upper
    elif (has_capacity and not has_lower_counts) or (not has_row_counts and (has_capacity or fill_rows)):
        row_lower = default_lower
    elif not has_lower_counts:
        lower = upper
    return CountTable(lower, upper, row_lower, row_upper)
