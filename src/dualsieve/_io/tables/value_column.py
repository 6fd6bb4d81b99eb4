"""Selection of the objective column of a list."""

import re
from collections.abc import Sequence

from dualsieve._io.ambiguity import Reading
from dualsieve._io.sheets.lexicon import parse_keywords
from dualsieve._io.tables.column_roles import USE, AxisRoles
from dualsieve._io.tables.flags import are_flags
from dualsieve._io.tables.headers import Role, has_keyword, match_roles, normalize_header
from dualsieve._io.tables.sense import infer_sense
from dualsieve._io.tables.vocabulary import (
    ATTRIBUTES,
    COUNTS,
    EXACT_COUNT_WORDS,
    LOWER_LIMIT_WORDS,
    MEASURES,
    REVERSE,
    SUMS,
    UPPER_LIMIT_WORDS,
)
from dualsieve._runtime.types import AnyArray

VALUE_ROLES = ("cost", "weight", "value")
#: Ranks of a candidate column, best first.
_EXACT, _RECOGNIZED, _UNKNOWN, _ATTRIBUTE = range(4)


def assign_value_column(columns: AxisRoles, role: Role, indices: Sequence[int], sample: AnyArray) -> None:
    """Assign ``role`` to the best-ranked numeric column among ``indices``, or raise an ``Ambiguity`` on a tie.

    A column that has ``role`` by its header is also a candidate. A column with the role "use" is a candidate only if
    its header is recognized and outranks all others, or if there is no other.
    """
    current_indices = columns.get_indices(role.name)
    if current_indices and (current_indices[0] in columns.explicit_indices or not any(columns.names)):
        return
    ranks = {index: _rank_column(columns, index, role, sample) for index in [*current_indices, *indices]}
    use_indices = [index for index in indices if columns.roles.get(index) == USE]
    other_indices = current_indices + [
        index
        for index in indices
        if index not in columns.roles and (ranks[index] < _UNKNOWN or not are_flags(sample[:, index]))
        # A trailing "min" or a bracketed "(min)" is the unit minutes, not a lower limit.
        if not has_keyword(
            columns.names[index].split("(")[0].removesuffix("min"),
            f"{UPPER_LIMIT_WORDS} {LOWER_LIMIT_WORDS} {EXACT_COUNT_WORDS} {REVERSE}",
        )
    ]
    best_rank = min((ranks[index] for index in other_indices), default=_UNKNOWN)
    candidates = [index for index in other_indices if ranks[index] == best_rank]
    candidates += [index for index in use_indices if ranks[index] < min(best_rank, _UNKNOWN)]
    candidates = candidates or (use_indices if role.is_required else [])
    if len(candidates) > 1:
        readings = [
            columns.create_reading(index, role.name, f"{columns.format_title(index)} is totalled")
            for index in candidates
        ]
        if not role.is_required and columns.roles.keys().isdisjoint(candidates):
            ignored = list(map(columns.get_option_name, other_indices))
            readings.append(Reading("none of them is totalled, and each line counts 1", {"ignore": ignored}))
        raise columns.source.create_ambiguity("which column is to be totalled?", *readings)
    columns.replace_role(role.name, candidates)


def _rank_column(columns: AxisRoles, index: int, role: Role, sample: AnyArray) -> int:
    """Return the rank of column ``index`` as a candidate for ``role``. A lower rank is a better match."""
    header, cells = columns.names[index], sample[:, index]
    is_named = match_roles([header], [role], sample[:, [index]]) and not has_keyword(header, role.excluded_keywords)
    if is_named or normalize_header(header) in parse_keywords(SUMS):
        return _EXACT if header.casefold() == role.name != "weight" else _RECOGNIZED
    text = " ".join([header, *cells])
    is_priced = re.search(r"(?i)[$€£¥]|\b(?:eur|euros?|usd|gbp|chf|pln|zł|czk|kč|sek|dkk|nok|kr)\b", text)
    # Serial numbers have equal lengths of at least six digits and, unlike round amounts, do not end in 00.
    are_serials = len(set(map(len, cells))) == 1 and all(re.fullmatch(r"\d{4,}(?!00)\d\d", cell) for cell in cells)
    if normalize_header(header) in parse_keywords(ATTRIBUTES) or (are_serials and not is_priced):
        return _ATTRIBUTE
    if role.name == "value":  # An item's value may be any count or measure, and an amount may be an expense.
        return _UNKNOWN
    if has_keyword(header, f"{ATTRIBUTES} {COUNTS} {MEASURES if role.name == 'weight' else ''}") or "%" in text:
        return _ATTRIBUTE
    has_sense = role.name == "cost" and infer_sense(header, "assign") is not None
    return _RECOGNIZED if has_sense or (is_priced and columns.roles.get(index) != USE) else _UNKNOWN
