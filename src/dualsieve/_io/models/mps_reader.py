"""Parser for free and fixed MPS. Every field is consumed, reported in a note, or rejected."""

import math
import re
from collections.abc import Iterator

import numpy as np

from dualsieve._io.models.builder import OBJECTIVE_ROW, LinearModelBuilder
from dualsieve._io.models.count_check import check_counts, count_mps
from dualsieve._io.models.glpk import read_mps_objective
from dualsieve._io.models.mps_sections import (
    NUMBER,
    Section,
    Splitter,
    get_splitters,
    parse_number,
    split_sections,
    strip_comment,
)
from dualsieve._io.models.sense import read_sense_comments, resolve_sense
from dualsieve._io.models.undeclared_names import WRITER_SIGNATURE, InvalidName, check_unused_names
from dualsieve._io.source import Source
from dualsieve._model.linear_model import LinearModel
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label

_SENSE = re.compile(r"(MAX|MIN)(?:IMI[SZ]E|IMUM|IMI[SZ]ATION)?", re.IGNORECASE)
#: For each bound type, the bounds that it sets and the column types that it declares. None means the record's value.
_BOUND_TYPES: dict[str, tuple[dict[str, float | None], list[str]]] = {
    "LO": ({"lower": None}, []),
    "UP": ({"upper": None}, []),
    "FX": ({"lower": None, "upper": None}, []),
    "LI": ({"lower": None}, ["integer"]),
    "UI": ({"upper": None}, ["integer"]),
    "SC": ({"upper": None}, ["semi"]),
    "SI": ({"upper": None}, ["semi", "integer"]),
    "FR": ({"lower": -math.inf, "upper": math.inf}, []),
    "MI": ({"lower": -math.inf}, []),
    "PL": ({"upper": math.inf}, []),
    "BV": ({"lower": 0.0, "upper": 1.0}, ["integer"]),
}


def read_mps(source: Source, maximize: bool | None) -> LinearModel:
    """Try each splitter in order. If all fail, report the error with the highest line number."""
    sections = split_sections(source)
    errors = []
    for split in get_splitters(source.text):
        reader = _MpsReader(sections, split)
        try:
            reader.read_sections(is_generated=bool(WRITER_SIGNATURE.match(source.text)))
        except InvalidInput as error:
            errors.append((reader.bound_lines[error.name] if isinstance(error, InvalidName) else reader.line, error))
        else:
            return reader.build_model(maximize)
    line, cause = max(errors, key=lambda item: item[0])
    raise source.create_error(f"not a readable MPS model: {cause}", line)


class _MpsReader:
    def __init__(self, sections: list[Section], split: Splitter) -> None:
        #: The line of the current record.
        self.line = 1
        #: The line of each column's last bound.
        self.bound_lines: dict[str, int] = {}
        self._sections = sections
        self._split = split
        self._builder = LinearModelBuilder()
        self._row_indices: dict[str, int] = {}
        self._constraint_types: dict[str, str] = {}
        self._row_values: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self._set_names: dict[str, str] = {}
        self._in_integer_block = False
        #: The (side, column) of each bound that was given as a number. A later record may not change these bounds.
        self._explicit_bounds: set[tuple[str, int]] = set()

    def read_sections(self, is_generated: bool) -> None:
        readers = {
            **dict.fromkeys(["", "ENDATA"], self._report_ignored_text),
            "NAME": self._read_name,
            "OBJNAME": self._read_objective_name,
            **dict.fromkeys(["OBJSENSE", "OBJSENS", "OBJSEN"], self._read_sense),
            "ROWS": self._read_rows,
            "COLUMNS": self._read_columns,
            **dict.fromkeys(["RHS", "RANGES"], self._read_row_values),
            "BOUNDS": self._read_bounds,
        }
        # OBJNAME is read first, because ROWS needs the name of the objective.
        for section in sorted(self._sections, key=lambda section: section.keyword != "OBJNAME"):
            readers[section.keyword](section)
        check_unused_names(self._builder, is_generated)

    def build_model(self, maximize: bool | None) -> LinearModel:
        builder = self._builder
        comments = self._join_sections("", "NAME")
        if builder.maximize is None:
            read_sense_comments(comments, builder, maximize)
        builder.rows = [(name, *self._compute_row_bounds(name)) for name in self._constraint_types]
        check_counts(
            count_mps(
                self._join_sections("ROWS"),
                self._join_sections("COLUMNS"),
                has_spaced_names=self._split is not str.split,
            ),
            (len(builder.rows), len(builder.columns), len(builder.entries) // 3),
        )
        self._check_repeated_entries()
        if (builder.entry_arrays[0] < OBJECTIVE_ROW).any():
            builder.notes.append(
                f'the objective is "{format_label(builder.objective_name)}"; other free rows are left out'
            )
        builder.offset = -self._row_values["RHS"].get(builder.objective_name, 0.0)
        read_mps_objective(comments, builder)
        self._apply_default_bounds()
        return builder.build_model(resolve_sense(builder.maximize, maximize))

    def _join_sections(self, *keywords: str) -> str:
        return "\n".join(section.text for section in self._sections if section.keyword in keywords)

    def _iter_records(self, section: Section, split: Splitter) -> Iterator[list[str]]:
        """Yield the fields of each line that is neither blank nor a comment."""
        for line, text in enumerate(section.text.split("\n"), section.line):
            if (fields := split(text)) and text[0] != "*":
                self.line = line
                yield fields

    def _read_words(self, section: Section) -> str:
        words = [word for fields in self._iter_records(section, str.split) for word in strip_comment(fields)]
        self.line = section.line
        return " ".join(words)

    def _report_ignored_text(self, section: Section) -> None:
        if self._read_words(section):
            location = "after ENDATA" if section.keyword else "before the first section"
            self._builder.notes.append(f"the text {location} is no part of the model")

    def _read_name(self, section: Section) -> None:
        for fields in self._iter_records(section, str.split):
            if self.line == section.line or not (self._builder.name or _SENSE.fullmatch(fields[0])):
                self._builder.name = fields[0]
            elif strip_comment(fields):
                raise InvalidInput(f'expected a section, found "{format_label(fields[0])}"')

    def _read_sense(self, section: Section) -> None:
        words = self._read_words(section)
        if sense := _SENSE.fullmatch(words):
            maximize = sense[1].upper() == "MAX"
            if self._builder.maximize not in (None, maximize):
                raise InvalidInput("two OBJSENSE sections contradict each other")
            self._builder.maximize = maximize
        elif words:
            raise InvalidInput(f'the sense is "{format_label(words)}", not MAX or MIN')

    def _read_objective_name(self, section: Section) -> None:
        self._builder.objective_name = self._read_words(section)

    def _read_rows(self, section: Section) -> None:
        builder, indices = self._builder, self._row_indices
        for record in self._iter_records(section, self._split):
            if record[0][0] in "$*":
                continue
            row_type, names = record[0].upper(), strip_comment(record, start=2)[1:]
            # In Gurobi's multi-objective format, a priority, a weight and two tolerances follow the name.
            if row_type == "N" and len(names) == 5:
                raise InvalidInput("several objectives are not supported")
            if row_type not in ("N", "L", "G", "E") or len(names) != 1:
                raise InvalidInput(f'expected N, L, G or E and a row\'s name, found "{format_label(" ".join(record))}"')
            if (name := names[0]) in indices:
                raise InvalidInput(f'two rows have the same name, "{format_label(name)}"')
            if row_type != "N":
                indices[name] = len(self._constraint_types)
                self._constraint_types[name] = row_type
            else:
                builder.objective_name = builder.objective_name or name
                # Every other free row gets a distinct index below ``OBJECTIVE_ROW``.
                indices[name] = OBJECTIVE_ROW if name == builder.objective_name else OBJECTIVE_ROW - 1 - len(indices)
        if builder.objective_name and indices.get(builder.objective_name) != OBJECTIVE_ROW:
            raise InvalidInput(f'OBJNAME names "{format_label(builder.objective_name)}", which is no row of kind N')

    def _read_columns(self, section: Section) -> None:
        """Parse the COLUMNS section. This is the hot loop, so a regular record skips ``_parse_column_record``."""
        rows, entries = self._row_indices, self._builder.entries
        name, column = "", 0
        for fields in self._iter_records(section, self._split):
            is_regular = (len(fields) == 3 or (len(fields) == 5 and fields[3] in rows)) and fields[1] in rows
            if not is_regular and not (fields := self._parse_column_record(fields)):
                name = ""
                continue
            if fields[0] != name:
                name, column = fields[0], self._add_column(fields[0])
            index = 1
            while index < len(fields):
                entries += (rows[fields[index]], column, parse_number(fields[index + 1]))
                index += 2

    def _add_column(self, name: str) -> int:
        builder = self._builder
        if name in builder.columns and (builder.columns[name] in builder.types["integer"]) != self._in_integer_block:
            raise InvalidInput(f'column "{format_label(name)}" stands both inside and outside the integer markers')
        column = builder.add_column(name)
        if self._in_integer_block:
            builder.types["integer"].add(column)
        return column

    def _parse_column_record(self, record: list[str]) -> list[str]:
        """Return the validated fields, or an empty list for a marker or a comment."""
        fields = strip_comment(record, self._row_indices, start=1)
        if fields[0][0] in "$*" and (len(fields) < 3 or fields[1] not in self._row_indices):
            return []
        if "'MARKER'" not in map(str.upper, fields[1:]):
            self._check_pairs(fields[1:], record)
            return fields
        if fields[-1].upper() not in ("'INTORG'", "'INTEND'"):
            raise InvalidInput(f"{format_label(fields[-1])} markers are not supported")
        self._in_integer_block = fields[-1].upper() == "'INTORG'"
        return []

    def _check_pairs(self, pairs: list[str], record: list[str]) -> None:
        if not pairs or len(pairs) % 2:
            raise InvalidInput(
                f'expected a name, then rows with their values, found "{format_label(" ".join(record))}"'
            )
        for name in pairs[::2]:
            if name not in self._row_indices:
                raise InvalidInput(f'there is no row "{format_label(name)}"')

    def _check_set_name(self, keyword: str, name: str) -> None:
        """Reject a second set name in one section: some solvers apply only the first set, and others all sets."""
        if (first := self._set_names.setdefault(keyword, name)) != name:
            raise InvalidInput(
                f'{keyword} has two sets, "{format_label(first)}" and "{format_label(name)}"; keep only one name'
            )

    def _read_row_values(self, section: Section) -> None:
        for record in self._iter_records(section, self._split):
            fields = strip_comment(record, self._row_indices, start=1)
            if fields[0][0] in "$*" and self._row_indices.keys().isdisjoint(fields[:2]):
                continue
            # An odd field count means that a set name precedes the (row, value) pairs.
            pairs = fields[len(fields) % 2 :]
            self._check_pairs(pairs, record)
            if len(fields) % 2:
                self._check_set_name(section.keyword, fields[0])
            for name, value in zip(pairs[::2], map(parse_number, pairs[1::2]), strict=True):
                if self._row_values[section.keyword].setdefault(name, value) != value:
                    raise InvalidInput(f'row "{format_label(name)}" has two different values in {section.keyword}')

    def _read_bounds(self, section: Section) -> None:
        columns = self._builder.columns
        for record in self._iter_records(section, self._split):
            if record[0][0] in "$*":
                continue
            bound_type, fields = record[0].upper(), strip_comment(record, columns, self._find_comment_start(record))[1:]
            needs_value = bound_type in ("LO", "UP", "FX", "LI", "UI")
            if bound_type not in _BOUND_TYPES or not 1 + needs_value <= len(fields) <= 3:
                raise InvalidInput(
                    f'expected a kind of bound, a column and a value, found "{format_label(" ".join(record))}"'
                )
            # The two fields are either a set name and a column, or a column and a value.
            is_ambiguous = len(fields) == 2 and not needs_value
            if len(fields) == 3 or (is_ambiguous and (fields[1] in columns or fields[0] not in columns)):
                self._check_set_name(section.keyword, fields.pop(0))
            # A semi-continuous column without a value has no upper bound.
            self._add_bound(bound_type, fields[0], parse_number(fields[1]) if len(fields) > 1 else math.inf)

    def _find_comment_start(self, record: list[str]) -> int:
        """Return the first field index at which a comment may start in a BOUNDS ``record``.

        The field after a set name is a column, even if it starts with ``$`` and is not in COLUMNS.
        """
        columns = self._builder.columns
        if len(record) < 3 or record[2] in columns or record[1] in columns or record[2] in ("$", "*"):
            return 2
        return 3 if all(map(NUMBER.fullmatch, strip_comment(record[3:]))) else 2

    def _add_bound(self, bound_type: str, name: str, value: float) -> None:
        column = self._builder.add_column(name)
        self.bound_lines[name] = self.line
        sides, column_types = _BOUND_TYPES[bound_type]
        for side, implied in sides.items():
            bound = value if implied is None else implied
            previous = self._builder.bounds[side].get(column, bound)
            is_looser = (bound < previous) == (side == "lower")
            if previous != bound and (is_looser or (side, column) in self._explicit_bounds):
                raise InvalidInput(f'column "{format_label(name)}" has two different {side} bounds')
            self._builder.bounds[side][column] = bound
            if implied is None:
                self._explicit_bounds.add((side, column))
        for column_type in column_types:
            self._builder.types[column_type].add(column)

    def _apply_default_bounds(self) -> None:
        builder = self._builder
        lower, upper, notes = builder.bounds["lower"], builder.bounds["upper"], builder.names_by_note
        for name, column in builder.columns.items():
            if column not in lower and column not in upper and column in builder.types["integer"]:
                upper[column] = 1.0
                notes["integer columns with no bounds are read as binary"].append(name)
            elif column not in lower and upper.get(column, 0.0) < 0:
                lower[column] = -math.inf
                notes["a negative upper bound with no lower bound makes the lower bound -inf, not 0"].append(name)

    def _check_repeated_entries(self) -> None:
        """Reject duplicate matrix entries. They are ambiguous: solvers sum them, keep the first, or fail."""
        rows, columns, values = self._builder.entry_arrays
        keys = np.sort((rows.astype(np.int64) * len(self._builder.columns) + columns)[values != 0])
        if len(repeated := keys[1:][keys[1:] == keys[:-1]]):
            row, column = divmod(int(repeated[0]), len(self._builder.columns))
            row_name = next(name for name, index in self._row_indices.items() if index == row)
            column_name = list(self._builder.columns)[column]
            raise InvalidInput(
                f'column "{format_label(column_name)}" has two entries in row "{format_label(row_name)}"'
            )

    def _compute_row_bounds(self, name: str) -> tuple[float, float]:
        row_type = self._constraint_types[name]
        rhs = self._row_values["RHS"].get(name, 0.0)
        width = self._row_values["RANGES"].get(name, 0.0 if row_type == "E" else math.inf)
        if row_type == "L" or (row_type == "E" and width < 0):
            return (rhs - abs(width) if math.isfinite(width) else -math.inf), rhs
        return rhs, (rhs + abs(width) if math.isfinite(width) else math.inf)
