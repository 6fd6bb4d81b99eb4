"""Direction columns of an arc list, and the expansion of its records into directed arcs."""

import re

import numpy as np

from dualsieve._io.cells.numbers import read_costs_with_missing
from dualsieve._io.sheets.lexicon import fold_text, parse_keywords
from dualsieve._io.tables.column_roles import IGNORE
from dualsieve._io.tables.flags import are_flags, read_flags
from dualsieve._io.tables.headers import has_keyword, normalize_header, tokenize_header
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.vocabulary import DIRECTION, ONE_WAY, REVERSE, TWO_WAY
from dualsieve._runtime.text import format_count
from dualsieve._runtime.types import AnyArray, Bools, Ints

ROLES = ("one-way", "two-way", "reverse-cost", "direction")
_ONE_WAY_WORDS = (
    f"{ONE_WAY} eenrichting eenrichtingsverkeer mãoúnica jednokierunkowa jednosměrka jednosměrná enkelriktad "
    "enkelriktat ensrettet enveiskjørt enveis yksisuuntainen"
)
_TWO_WAY_WORDS = (
    f"{TWO_WAY} beiderichtungen doublesens doblesentido doppiosenso tweerichting tweerichtingsverkeer mãodupla "
    "dwukierunkowa obousměrná dubbelriktad dobbeltrettet toveis kaksisuuntainen"
)
#: ``(is_forward, is_backward)`` for each valid cell of a "direction" column.
_DIRECTIONS = {
    **dict.fromkeys(["", "both", *parse_keywords(_TWO_WAY_WORDS)], (True, True)),
    **dict.fromkeys(["forward", "forwards", *parse_keywords(_ONE_WAY_WORDS)], (True, False)),
    **dict.fromkeys(parse_keywords(REVERSE), (False, True)),
}
_ONE_WAY_REMARK = re.compile(r"(?i)\bone.?way|einbahn|sens unique")


def _parse_direction(cell: str) -> tuple[bool, bool] | None:
    """Return ``(is_forward, is_backward)``, or ``None`` if ``cell`` is unknown or has a sign or a bracketed remark.

    A sign or a remark may negate the keyword.
    """
    return _DIRECTIONS.get(re.sub(r"(?<=\w)[ -](?=\w)", "", fold_text(cell)).removesuffix("only"))


def find_direction_role(table: ListTable) -> str | None:
    """Return the member of ``ROLES`` that a column has, or ``None``.

    Unless an option set one of ``ROLES``, assign it to the first column whose header or cells match.
    """
    cost_words = tokenize_header(table.columns.names[table.get_index("cost")])
    for index in table.list_unassigned():
        name, cells = table.columns.names[index], set(table.body.cells[:, index]) - {""}
        words = tokenize_header(name)
        matches = {
            "one-way": normalize_header(name) in parse_keywords(_ONE_WAY_WORDS) and are_flags(cells),
            "two-way": normalize_header(name) in parse_keywords(_TWO_WAY_WORDS) and are_flags(cells),
            "reverse-cost": cost_words
            and cost_words < words
            and (words - cost_words).issubset(parse_keywords(REVERSE)),
            "direction": cells and all(map(_parse_direction, cells)),
        }
        if not any(map(table.has_role, ROLES)) and (role := next(filter(matches.get, ROLES), None)):
            table.columns.roles[index] = role
        elif any(map(_parse_direction if has_keyword(name, DIRECTION) else _ONE_WAY_REMARK.search, cells)):
            cause = "tells directions that cannot be read; to use it, write only both, forward or backward in it"
            table.columns.require_role(index, cause, IGNORE)
    roles = [role for role in table.columns.roles.values() if role in ROLES]
    if len(roles) > 1:
        raise table.source.create_error(f"only one column can have one of the roles {', '.join(ROLES)}")
    return next(iter(roles), None)


def find_antiparallel_arcs(endpoints: Ints) -> Bools:
    """Return a mask of the pairs in ``endpoints`` that also occur reversed."""
    tails, heads = endpoints.T
    vertex_count = endpoints.max(initial=0) + 1
    return np.isin(heads * vertex_count + tails, tails * vertex_count + heads)


def expand_directions(
    table: ListTable, role: str, endpoints: Ints, costs: AnyArray, maximize: bool
) -> tuple[Ints, AnyArray]:
    """Return the endpoints and costs of the forward arcs, followed by those of the backward arcs.

    ``table.body`` is replaced by a sheet with one row per arc.
    """
    block, backward_costs = table.get_column(role), costs
    if role == "reverse-cost":
        # A negative cost means that the arc does not exist, so a missing reverse cost becomes -1.
        backward_costs = np.ma.filled(read_costs_with_missing(block, "cost", maximize)[:, 0], -1)
        is_forward, is_backward = costs >= 0, backward_costs >= 0
        table.source.add_note("a negative cost is no arc")
    else:
        if role != "direction":
            is_forward, is_backward = np.ones(len(costs), bool), read_flags(block) == (role == "two-way")
        elif None in (parsed := list(map(_parse_direction, block.cells[:, 0]))):
            raise block.create_error(parsed.index(None), "the direction {} is not both, forward or backward")
        else:
            is_forward, is_backward = np.array(parsed, bool).T
        # A map export may already list each two-way road in both directions.
        two_way_indices = np.flatnonzero(is_forward & is_backward)
        is_backward[two_way_indices[find_antiparallel_arcs(endpoints[two_way_indices])]] = False
    table.source.add_note(f"{format_count(is_backward.sum(), 'line')} also read backwards")
    table.body = table.body.select(np.concatenate([np.flatnonzero(is_forward), np.flatnonzero(is_backward)]))
    return np.vstack([endpoints[is_forward], endpoints[is_backward, ::-1]]), np.append(
        costs[is_forward], backward_costs[is_backward]
    )
