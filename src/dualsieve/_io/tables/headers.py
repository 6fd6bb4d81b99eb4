"""Matching of column headers to roles."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import product
from typing import NamedTuple

from dualsieve._io.cells.times import is_date
from dualsieve._io.sheets.lexicon import fold_text, parse_keywords
from dualsieve._io.sheets.number_formats import is_number_or_time, is_value
from dualsieve._runtime.types import AnyArray

#: Generic words that may precede or follow a keyword, as in "Start date" and "Fecha de inicio".
_FILLER = "date|datum|dato|data|fecha|time|zeit|tijd|tid|uhrzeit|heure|hora|ora|name|nom|number|nummer|no|nr|id"
#: Group 1 is a normalized header without a leading or trailing filler word.
_WITH_FILLER = re.compile(rf"^(?:(?:{_FILLER})(?:de|di|du|da|of)?(?=...))?(.+?)(?:{_FILLER}|am|um|at|on)?$")
#: A header that ends in a number sign or in a word such as "id" or "nr", or starts with "n°".
_NUMBERING = re.compile(r"[#№]$|^n[°º]|\w[\W_]+(?:id|no|nr|number|nummer)\W*$|^id\W*$|(?:nr|nummer)\W*$")
#: Matches before the last part of a compound such as "Mietpreis", unless the first part denotes a rate or a mean.
_COMPOUND_BOUNDARY = re.compile(
    r"\b(?!tag|stunde|nacht|woche|dag|uur|week|tim|dygn|døgn|natt|uge|uke|veck|tunti|paiva|mittel)([^\W\d_]{3,}?)"
    r"(?=(?:preis|kosten|gebuhr|wert|erlos|betrag|umsatz|miete|prijs|waarde|bedrag|opbrengst|pris|kostnad|hinta)\b)"
)
_MAX_COLUMN_COUNT = 200


class Role(NamedTuple):
    name: str
    #: Space-separated keywords in priority order. Each matches a full header or one of its words.
    keywords: str = ""
    #: Lower-priority keywords, which match only alone or with a filler word such as "no" or "date".
    secondary_keywords: str = ""
    #: Whether the cells are numbers or times instead of labels.
    is_numeric: bool = False
    is_required: bool = True
    #: Keywords that prevent a match on one word of a header, as "rate" does in "Room rate".
    excluded_keywords: str = ""


def normalize_header(header: str) -> str:
    """Return ``header`` with case and accents folded, and without spaces, punctuation or a bracketed unit."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=.)[(\[].*", "", fold_text(header[:200])))


def _separate_words(header: str) -> str:
    """Fold case and accents, and insert a space at each camel-case or compound boundary."""
    return _COMPOUND_BOUNDARY.sub(r"\1 ", fold_text(re.sub(r"(?<=[a-zß-ÿ])(?=[A-ZÀ-Þ])", " ", header[:200])))


def tokenize_header(header: str, min_length: int = 1) -> set[str]:
    return set(re.findall(rf"[^\W_]{{{min_length},}}", _separate_words(header)))


def _find_stems(header: str) -> set[str]:
    """Return the normalized ``header`` with and without a filler word: "Fecha de inicio" gives "inicio"."""
    return {key := normalize_header(header), _WITH_FILLER.sub(r"\1", key)}


def has_keyword(header: str, keywords: str) -> bool:
    """Return whether ``header`` equals or contains one of ``keywords``, in singular or plural form."""
    keys = _find_stems(header) | tokenize_header(header)
    return not (keys | {key.removesuffix("s") for key in keys}).isdisjoint(parse_keywords(keywords))


def has_final_keyword(header: str, keywords: str) -> bool:
    """Return whether the last word of ``header`` is in ``keywords``.

    "Home tel" matches "tel", and "Tel Aviv" does not.
    """
    last_words = re.findall(r"[^\W_]+", _separate_words(header))[-1:]
    return not {normalize_header(header), *last_words}.isdisjoint(parse_keywords(keywords))


def is_numbering_header(header: str) -> bool:
    """Return whether ``header`` ends in a numbering suffix ("Staff ID", "Pers.-Nr.") or is a number sign."""
    return bool(_NUMBERING.search(_separate_words(header)))


def has_majority_match(predicate: Callable[[str], object], cells: Iterable[str]) -> bool:
    """Return whether more than half of the non-empty ``cells`` satisfy ``predicate``."""
    results = [bool(predicate(cell)) for cell in cells if cell]
    return 2 * sum(results) > len(results)


def is_numeric_or_date(cell: str) -> bool:
    return is_number_or_time(cell) or is_value(cell) or is_date(cell)


def match_roles(
    header: Sequence[str], roles: Sequence[Role], sample: AnyArray | None = None, assigned_indices: Collection[int] = ()
) -> dict[str, int]:
    """Return the column index of each of ``roles`` that ``header`` names. A full match has priority over a word match.

    ``Role.secondary_keywords`` is tried only with a ``sample`` of the cells, which must contain digits for a numeric
    role.
    """
    full_keys, stem_keys, word_keys = (
        {
            index: find_keys(cell)
            for index, cell in enumerate(header[:_MAX_COLUMN_COUNT])
            if index not in assigned_indices
        }
        for find_keys in (
            lambda cell: {normalize_header(cell)},
            _find_stems,
            lambda cell: tokenize_header(cell, min_length=3),
        )
    )
    # Each pass is (role, keywords, keys by column, candidate column indices).
    passes = [(role, role.keywords, full_keys, list(full_keys)) for role in roles]
    passes += [
        (
            role,
            role.keywords,
            word_keys,
            [index for index in word_keys if word_keys[index].isdisjoint(parse_keywords(role.excluded_keywords))],
        )
        for role in roles
    ]
    if sample is not None:
        numeric_indices = [index for index in full_keys if any(re.search(r"\d", cell) for cell in sample[:, index])]
        passes += [
            (role, f"{role.keywords} {role.secondary_keywords}", keys, numeric_indices)
            if role.is_numeric
            else (role, role.secondary_keywords, keys, list(keys))
            for keys, role in product((full_keys, stem_keys, word_keys), roles)
            if role.is_numeric or keys is not word_keys
        ]
    index_by_role: dict[str, int] = {}
    for role, keywords, keys, indices in passes:
        for word, index in () if role.name in index_by_role else product(parse_keywords(keywords), indices):
            # In the header of a numeric column, a plural word is a count or a unit and not a label,
            # as in "Turnaround (days)".
            is_plural = word + "s" in keys[index] and (
                role.is_numeric
                or keys is not word_keys
                or sample is None
                or not has_majority_match(is_value, sample[:, index])
            )
            if (word in keys[index] or is_plural) and index not in index_by_role.values():
                index_by_role.setdefault(role.name, index)
    return index_by_role
