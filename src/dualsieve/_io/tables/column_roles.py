"""Role assignment for the columns and rows of a table, and the source notes that report it.

Roles from the options are assigned first. A reader assigns the others, or raises an ``Ambiguity``. A column without a
role is reported as unused. Rows without a role are data.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import groupby

from dualsieve._io.ambiguity import Reading
from dualsieve._io.options import to_string_list
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.source import Source
from dualsieve._io.tables.headers import normalize_header
from dualsieve._runtime.text import format_count, format_label, format_list, suggest_label
from dualsieve._runtime.types import Ints

IGNORE = "ignore"
#: Role of additional numeric values that the caller requests by name.
USE = "use"
#: Role of a column or row that holds per-row or per-column limits.
BOUND = "limit"
_ROLE_DESCRIPTIONS = {
    IGNORE: "ignored",
    "unused": "unused",
    "sums": "skipped as sums",
    "means": "skipped as means",
    "extremes": "skipped as extremes",
    "headings": "skipped as headings",
    USE: "as amounts to limit",
    BOUND: "as limits",
    "row": "as the row labels",
    "count": "as the columns' counts",
    "lower": "as the columns' least counts",
    "upper": "as the columns' greatest counts",
    "row-count": "as the rows' counts",
    "row-lower": "as the rows' least counts",
    "row-upper": "as the rows' greatest counts",
}


class AxisRoles:
    """Roles of the columns, or of the rows, of a table, by index."""

    def __init__(self, source: Source, noun: str, names: Sequence[str], numbers: Ints) -> None:
        self.noun = noun
        #: Headers or labels; "" where missing.
        self.names = names
        self.roles: dict[int, str] = {}
        #: Indices whose role was set by an option.
        self.explicit_indices: set[int] = set()
        self.source = source
        self._numbers = numbers

    def get_indices(self, role: str) -> list[int]:
        return [index for index, other in self.roles.items() if other == role]

    def list_unassigned(self) -> list[int]:
        return [index for index in range(len(self.names)) if index not in self.roles]

    def find_indices(self, name: str) -> list[int]:
        """Return the indices that match ``name`` exactly, or else after normalization, or else by line or column
        number.
        """
        key = normalize_header(name)
        return (
            [index for index, other in enumerate(self.names) if name and other == name]
            or [index for index, other in enumerate(self.names) if key and normalize_header(other) == key][:1]
            or [index for index, number in enumerate(self._numbers.tolist()) if str(number) == name]
        )

    def assign_names(self, role: str, names: Iterable[str]) -> None:
        """Assign ``role`` to each of ``names`` as an explicit role from an option."""
        for name in names:
            if not (indices := self.find_indices(name)):
                purpose = "to ignore" if role == IGNORE else f"for the {role}"
                raise self.source.create_error(
                    f'has no {self.noun} "{format_label(name)}" {purpose}{suggest_label(name, self.names)}'
                )
            for index in indices if role == IGNORE else indices[:1]:
                if self.roles.setdefault(index, role) != role:
                    raise self.source.create_error(
                        f"{self.format_title(index)} is given two roles, {self.roles[index]} and {role}"
                    )
                self.explicit_indices.add(index)

    def replace_role(self, role: str, indices: Iterable[int]) -> None:
        """Assign ``role`` to ``indices``, and remove it from all other indices."""
        self.roles = {index: other for index, other in self.roles.items() if other != role} | dict.fromkeys(
            indices, role
        )

    def reserve_name(self, name: str, role: str) -> int | None:
        """Return the index of ``name`` or ``None``, and assign ``role`` to that index unless it has a role."""
        if (index := next(iter(self.find_indices(name)), None)) is not None:
            self.roles.setdefault(index, role)
            self.explicit_indices.add(index)
        return index

    def format_title(self, index: int) -> str:
        unnamed_title = f"{'line' if self.noun == 'row' else 'column'} {self._numbers[index]}"
        return f'{self.noun} "{format_label(self.names[index])}"' if self.names[index] else unnamed_title

    def get_option_name(self, index: int) -> str:
        """Return the option value that selects ``index``: its name if that is unambiguous, or else its number."""
        name = self.names[index]
        is_usable = name and name == format_label(name) and not name.isdecimal() and list(self.names).count(name) == 1
        return name if is_usable else str(self._numbers[index])

    def create_reading(self, index: int, role: str, description: str = "") -> Reading:
        """Return the reading that assigns ``role``, which may be ``IGNORE``, to the row or column at ``index``."""
        name = self.get_option_name(index)
        description = (
            description or f"{self.format_title(index)} {'is left out' if role == IGNORE else f'holds the {role}'}"
        )
        if role == IGNORE and self.noun == "column":
            return Reading(description, {"ignore": [name]})
        return Reading(description, {"roles" if self.noun == "column" else "row_roles": {role: name}})

    def require_role(self, index: int, cause: str, *readings: str | Reading) -> None:
        """Raise an ``Ambiguity`` unless an option set the role of ``index``.

        The message is the title of ``index`` followed by ``cause``. A string in ``readings`` is a role name.
        """
        if index not in self.explicit_indices:
            alternatives = (self.create_reading(index, item) if isinstance(item, str) else item for item in readings)
            raise self.source.create_ambiguity(f"{self.format_title(index)} {cause}", *alternatives)


class TableRoles:
    """Column and row roles of a table with the column names ``header`` and the rows of ``body``."""

    def __init__(self, header: Sequence[str], column_numbers: Ints, body: Sheet, labels: Sequence[str]) -> None:
        self.source = body.source
        self.columns = AxisRoles(self.source, "column", header, column_numbers)
        self.rows = AxisRoles(self.source, "row", labels, body.line_numbers)
        self._skipped_lines = body.skipped_lines

    def apply_options(self, column_roles: Collection[str], row_roles: Collection[str]) -> None:
        """Assign the roles from the options, which must be in ``column_roles`` or ``row_roles``."""
        self.source.is_table = True
        for axis, known_roles, names_by_role in (
            (self.columns, column_roles, self.source.options.get("roles")),
            (self.rows, row_roles, self.source.options.get("row_roles")),
        ):
            for key, names in (names_by_role or {}).items():
                if (role := str(key).lower().replace("_", "-")) not in (*known_roles, IGNORE):
                    hint = ", ".join([*known_roles, IGNORE]) + suggest_label(role, known_roles)
                    raise self.source.create_error(f'a {axis.noun} has no role "{format_label(key)}" here, only {hint}')
                axis.assign_names(role, to_string_list(names))
        for name in to_string_list(self.source.options.get("ignore")):
            if self.columns.find_indices(name) or (not name.isdecimal() and self.rows.find_indices(name)):
                (self.columns if self.columns.find_indices(name) else self.rows).assign_names(IGNORE, [name])
            elif name.casefold() not in map(str.casefold, self.source.sheets):
                hint = suggest_label(name, [*self.columns.names, *self.rows.names])
                raise self.source.create_error(f'has no column or row "{format_label(name)}" to ignore{hint}')

    def write_notes(self, summary: str, summarised_roles: Collection[str]) -> None:
        """Add source notes for the skipped lines and the roles, and set ``source.role_headers``.

        ``summary`` is the note that describes ``summarised_roles``. Every other role gets a note of its own.
        """
        notes, columns = self.source.notes, self.columns
        for role, entries in groupby(sorted(self._skipped_lines.items()), lambda entry: entry[1]):
            lines = [line for line, _ in entries]
            action = "joined to the header" if role in ("upper header", "units") else "skipped"
            notes.append(f"{format_count(len(lines), f'{role} line')} {action} (line {format_list(lines, len(lines))})")
        notes.append(summary)
        for axis in (columns, self.rows):
            for role in (role for role in dict.fromkeys(axis.roles.values()) if role not in summarised_roles):
                indices = sorted(axis.get_indices(role))
                titles = format_list(map(axis.format_title, indices), len(indices))
                notes.append(f"{titles} {_ROLE_DESCRIPTIONS.get(role, f'as {role}')}")
        self.source.role_headers = {
            role: header
            for role in dict.fromkeys(columns.roles.values())
            if role not in (IGNORE, USE, BOUND, "unused")
            if (header := " ".join(filter(None, (columns.names[index] for index in columns.get_indices(role)))))
        }
