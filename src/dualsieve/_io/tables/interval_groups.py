"""Groups of an interval list: detection of the resource columns, and the capacity of each group."""

import re
from typing import Any

import numpy as np

from dualsieve._io.cells.numbers import require_cell_confirmation
from dualsieve._io.sheets.lexicon import parse_keywords
from dualsieve._io.sheets.number_formats import is_value
from dualsieve._io.source import Source
from dualsieve._io.tables import vocabulary
from dualsieve._io.tables.column_roles import IGNORE
from dualsieve._io.tables.endpoints import are_dates_only
from dualsieve._io.tables.flags import are_flags, read_flags
from dualsieve._io.tables.headers import has_keyword, has_majority_match, normalize_header
from dualsieve._io.tables.interval_columns import classify_column
from dualsieve._io.tables.labels import has_variation_within_key, join_labels, merge_spellings, normalize_label
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.vocabulary import DURATION, ROOM
from dualsieve._runtime.text import format_label, suggest_label
from dualsieve._runtime.types import AnyArray

#: Headers that unambiguously name the booked resource, unlike "Stage" or "Location".
_CERTAIN_GROUP_WORDS = (
    "room resource machine court chrom chromosome chr hall studio pitch desk berth meetingroom classroom raum saal "
    "zimmer halle maschine ressource salle chambre sala salón aula habitación máquina recurso cancha pista stanza "
    "macchina risorsa quarto quadra zaal ruimte kamer lokaal rum lokal rom maskin maskine værelse lokale huone sali "
    "kone pokój maszyna kort místnost pokoj učebna stroj kurt зал комната кабинет 会議室 部屋 房间 "
    "theatre theater"
)
#: Headers that name the booked resource if each value has at least two rows on average. Otherwise the value may belong
#: to the customer.
_RENTAL_WORDS = (
    "cabin cottage chalet lodge apartment vehicle boat rink dock ferienwohnung fahrzeug sportstätte gîte véhicule "
    "cabaña apartamento vehículo appartamento veicolo appartement voertuig domek pojazd chata stuga hytte mökki"
)
#: Headers that may name a resource, a site or a period. Such a column never supplies the interval labels.
_RESOURCE_WORDS = (
    f"{ROOM.keywords} {ROOM.secondary_keywords} {_CERTAIN_GROUP_WORDS} {_RENTAL_WORDS} {vocabulary.WEEK} "
    f"{vocabulary.SITE.secondary_keywords} flat "
    "house property unit van car bike equipment screen lab wing block branch centre center school hotel city town "
    "month term semester haus standort sede centro budynek budova byggnad bygning rakennus"
)
#: Headers of an interval's customer or event.
_NAME_WORDS = (
    f"{vocabulary.LABELS} event booking talk full first last bookedby requester applicant member club band film show "
    "activity"
)
#: Headers of a destination, a customer or an address, none of which is a booked resource.
_PARTY_WORDS = (
    "destination delivery deliver address customer client ziel reiseziel lieferort lieferadresse adresse kunde "
    "livraison destino entrega dirección cliente destinazione consegna indirizzo bestemming adres klant endereço "
    "morada dostawa klient adresa zákazník cíl resmål leverans adress kund levering kohde osoite asiakas "
    "provenance herkunft procedencia provenienza"
)
#: Headers of columns that may have repeated values but never define groups.
_ATTRIBUTE_WORDS = (
    f"{vocabulary.NOTES} {vocabulary.VALUE_WORDS} status paid deposit kaution caution cauzione fianza borg"
)
_COUNT_WORDS = (
    f"{vocabulary.COUNT_NOUNS} {vocabulary.MEASURES} {DURATION.secondary_keywords} "
    "min guests adults children attendees attendance seats"
)
_CONJUNCTION = re.compile(r"[+&,/]|\s(?:and|und|et|y)\s")


def _is_certain_group(table: ListTable, index: int) -> bool:
    """Return whether the header and cells of column ``index`` unambiguously identify the booked resource."""
    header, cells = table.columns.names[index], table.body.cells[:, index]
    if (
        table.columns.roles.get(index) == "group"
        and has_keyword(header, _CERTAIN_GROUP_WORDS)
        and not has_keyword(header, "group")
    ):
        return True
    if normalize_header(header) in parse_keywords(_RENTAL_WORDS):
        return 2 * len(set(cells)) <= len(cells) and classify_column(table, index) == "text"
    return (
        2 * len(set(cells)) <= len(cells) + 1
        if header == "group"
        else normalize_header(header) in parse_keywords(_CERTAIN_GROUP_WORDS)
    )


def assign_group_column(table: ListTable) -> None:
    """Move the role "group" to an unambiguous resource column, or else remove it from a customer column.

    Do nothing if an option set that role.
    """
    if table.columns.explicit_indices.isdisjoint(group_indices := table.columns.get_indices("group")):
        certain_indices = [
            index for index in group_indices + table.list_unassigned() if _is_certain_group(table, index)
        ]
        table.columns.replace_role(
            "group", certain_indices[:1] or [index for index in group_indices if not _is_customer_column(table, index)]
        )


def _is_customer_column(table: ListTable, index: int) -> bool:
    """Return whether column ``index`` has the header "Group" and at least five cells, all distinct."""
    return has_keyword(table.columns.names[index], "group") and 5 <= len(set(table.sample[:, index])) == len(
        table.sample
    )


def is_resource_column(table: ListTable, index: int) -> bool:
    """Return whether column ``index`` has no explicit role and may name a resource.

    It needs a header such as "Cabin", or repeated cells and a header such as "Teacher name".
    """
    header, sample = table.columns.names[index], table.sample[:, index]
    owner = re.fullmatch(r"(.+)\Wname", header, re.IGNORECASE)
    is_repeated_owner = owner and not has_keyword(owner[1], _NAME_WORDS) and len(set(sample)) < len(sample)
    is_resource = has_keyword(header, _RESOURCE_WORDS) and not _is_customer_column(table, index)
    return index not in table.columns.explicit_indices and bool(is_resource or is_repeated_owner)


def check_group_columns(table: ListTable) -> None:
    """Raise an ``Ambiguity`` if the group or site column may describe the customer.

    Also raise one if a group name, such as "A + B", combines the names of other groups.
    """
    for index, role in table.columns.roles.items() if table.has_header else []:
        is_uncertain_group = role == "group" and not _is_certain_group(table, index)
        if is_uncertain_group or (role == "site" and has_keyword(table.columns.names[index], "site")):
            _require_group_role(table, index, role)
    block = table.body.select(columns=table.columns.get_indices("group")[:1])
    rooms = {normalize_label(room): room for room in dict.fromkeys(block.cells.flat) if room}
    compound_rooms = (
        room
        for room in filter(_CONJUNCTION.search, rooms.values())
        if all(normalize_label(part) in rooms for part in _CONJUNCTION.split(room))
    )
    require_cell_confirmation(
        block, compound_rooms, "{} clashes with none of its parts; if it should, write one name for them all"
    )


def _require_group_role(table: ListTable, index: int, role: str) -> None:
    title = table.columns.format_title(index)
    shared_reading = table.columns.create_reading(index, IGNORE, f"{title} makes no difference to what clashes")
    separate_reading = table.columns.create_reading(index, role, f"only lines with the same entry in {title} clash")
    readings = (
        (separate_reading, shared_reading) if index in table.columns.roles else (shared_reading, separate_reading)
    )
    table.columns.require_role(index, "could name separate things to book, such as rooms", *readings)


def read_groups(table: ListTable, days: list[str], is_case_sensitive: bool) -> tuple[list[str], list[str]]:
    """Return each interval's group (site, room and day joined) and each interval's room. Either list may be empty."""
    rooms = table.read_labels("group") if table.has_role("group") else []
    site_cells = table.body.cells[:, table.columns.get_indices("site")].T
    has_sites = len(site_cells) and has_variation_within_key(
        join_labels(site_cells), rooms or [0] * len(table.body.line_numbers)
    )
    groups = join_labels([part for part in (table.read_labels("site") if has_sites else [], rooms, days) if part])
    return groups if is_case_sensitive else merge_spellings(table.source, groups), rooms


def check_unassigned_columns(table: ListTable, groups: list[str], points: AnyArray) -> None:
    """Raise an ``Ambiguity`` if an unassigned column varies within a group and may hold days, times, zones or
    groups.
    """
    columns = table.columns
    # If a resource column is known, even an ignored one, only a resource or site header is another candidate.
    has_known_group = table.has_role("group") or any(
        _is_certain_group(table, index) for index in columns.get_indices(IGNORE)
    )
    for index in table.list_unassigned():
        is_varying = has_variation_within_key(table.body.cells[:, index].tolist(), groups or [0] * len(points))
        kind = classify_column(table, index) if is_varying else "constant"
        if kind in ("date", "weekday") and points.dtype.kind != "M":
            columns.require_role(index, "holds days: do the times belong to those days?", IGNORE, "day")
        elif kind == "clock" and are_dates_only(points):
            cause = 'holds times, but whole days are compared; to use times, head them "Start time" and "End time"'
            columns.require_role(index, cause, IGNORE)
        elif kind == "zone":
            columns.require_role(index, "holds time zones: are the times in those zones?", IGNORE, "zone")
        elif kind in ("number", "text") and _may_be_group(table, index, has_known_group):
            _require_group_role(table, index, "site" if table.has_role("group") else "group")


def _may_be_group(table: ListTable, index: int, has_known_group: bool) -> bool:
    """Return whether column ``index`` has a resource header, or repeats values that may be groups.

    Names, keys, flags, counts and remarks are not groups.
    """
    header, sample = table.columns.names[index], table.sample[:, index]
    is_key = table.is_identifier(index)
    if has_keyword(header, _ATTRIBUTE_WORDS) or (
        has_majority_match(is_value, sample) and has_keyword(header, _COUNT_WORDS) and not is_key
    ):
        return False
    if has_known_group:
        return has_keyword(header, _RESOURCE_WORDS) and not has_keyword(header, "group")
    is_sparse = 2 * np.count_nonzero(sample) <= len(sample)
    is_flag = are_flags(sample) and not read_flags(table.body.select(slice(len(sample)), [index])).all()
    is_name = has_keyword(header, f"{_NAME_WORDS} {_PARTY_WORDS}") or (is_key and len(set(sample)) == len(sample))
    return is_resource_column(table, index) or (
        table.is_grouping_column(index) and not (is_sparse or is_name or is_flag)
    )


def resolve_capacity(source: Source, groups: list[str], rooms: list[str]) -> Any:
    """Return the option ``capacity``. A mapping is expanded to every group, by group name or else by room name."""
    capacity: Any = source.options.get("capacity")
    if not hasattr(capacity, "keys"):
        return 1 if capacity is None else capacity
    if not groups:
        raise source.create_error("has no groups to give capacities to; give one number, or --column group=NAME")
    room_by_group = dict(zip(groups, rooms or groups, strict=True))
    names = {normalize_label(name): name for name in [*room_by_group.values(), *room_by_group]}
    capacity_by_key: dict[str, Any] = {}
    for name, count in dict(capacity).items():
        if (key := normalize_label(str(name))) not in names:
            raise source.create_error(
                f'has no group "{format_label(name)}" for the capacity{suggest_label(name, [*names.values()])}'
            )
        if capacity_by_key.setdefault(key, count) != count:
            raise source.create_error(f'the group "{format_label(name)}" is given two capacities')
    return {
        group: capacity_by_key.get(normalize_label(group), capacity_by_key.get(normalize_label(room), 1))
        for group, room in room_by_group.items()
    }
