"""Template parsing by exact sheet, column and setting names."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any

import numpy as np

from dualsieve._io.ambiguity import Ambiguity, Reading
from dualsieve._io.options import to_string_list
from dualsieve._io.sheets.workbook import SparseRows, read_worksheet
from dualsieve._io.source import Source
from dualsieve._io.tables.headers import normalize_header
from dualsieve._io.tables.sums import UNAMBIGUOUS_SUM_LABELS, find_sum_labels, find_summary_rows
from dualsieve._io.template_marker import EXAMPLE_NOTE, TEMPLATE_MARKER, has_template_marker
from dualsieve._io.templates.cell import NUMBER_PATTERN, Cell, index_names, normalize_key
from dualsieve._io.templates.spec import EXAMPLE_PREFIX, HELP_PREFIX, VERSION, SheetSpec, TemplateSpec
from dualsieve._io.templates.table import Row, Table, is_notes
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label, format_list, suggest_label
from dualsieve._runtime.types import Bools

#: Options that apply only to non-template tables, with their flags.
_UNSUPPORTED_OPTIONS = {
    **{name: f"--{name}" for name in ("encoding", "delimiter", "decimal", "sheet", "skip", "header", "columns")},
    **{name: f"--{name}" for name in ("missing", "layout", "labels", "capacity", "resources", "partial")},
    "directed": "--one-way or --two-way",
    "day_first": "--day-first or --month-first",
    "duration_unit": "--duration-unit",
}
_MAX_UNUSED_MESSAGE_COUNT = 10


def is_template(source: Source) -> bool:
    """Return whether ``source`` is a workbook with the template marker. A corrupt archive returns ``False``."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            source.check_expansion(sum(member.file_size for member in archive.infolist()), len(source.data))
            return has_template_marker(archive)
    except (InvalidInput, MemoryError):
        raise
    except Exception:  # Each compression method raises its own exception types.
        return False


class Template:
    """A parsed template workbook. If no user sheet has a data row, the example sheets are read instead."""

    def __init__(self, source: Source, spec: TemplateSpec) -> None:
        self.source = source
        self.spec = spec
        #: One message per unused input that may be intended for the model. All are raised as one ``Ambiguity``.
        self.unused_messages: list[str] = []
        #: The names that ``is_ignored`` was called with.
        self.question_names = {"unused"}
        #: Cache of parsed tables, by normalized title.
        self._tables: dict[str, Table] = {}
        self._read_sheet_rows("Settings", source.options)  # Sets ``source.sheets``.
        self._titles = {normalize_key(title): title for title in source.sheets}
        #: ``EXAMPLE_PREFIX`` if the example sheets are read, else empty.
        self._prefix = ""
        #: The tables that ``read_table`` has returned.
        self._used_tables: dict[str, Table] = {}
        self._settings = self._read_settings()
        self._check_marker()
        main_sheet = max(spec.sheets, key=lambda sheet: len(sheet.example))
        has_example = normalize_key(EXAMPLE_PREFIX + main_sheet.name) in self._titles
        is_example = has_example and not any(self._parse_table(sheet.name, sheet).rows for sheet in spec.sheets)
        source.add_note(EXAMPLE_NOTE if is_example else f"the template for {spec.job}")
        if is_example:
            self._prefix = EXAMPLE_PREFIX
            self._settings = self._read_settings() | {key: row for key, row in self._settings.items() if row["Value"]}
        setting_names = [*(setting.name for setting in spec.settings), TEMPLATE_MARKER, "Version"]
        for name in (row.label for key, row in self._settings.items() if key not in map(normalize_key, setting_names)):
            raise name.create_error(
                f'there is no setting "{format_label(name.text)}"{suggest_label(name.text, setting_names)}'
            )
        if (is_example or not has_example) and _has_user_data(
            self._parse_table(main_sheet.name, main_sheet), is_example
        ):
            self._remove_example_rows()

    def get_setting(self, name: str) -> Cell:
        """Return the value cell of setting ``name``; an empty cell if its row was deleted."""
        row = self._settings.get(normalize_key(name))
        return (row["Value"] if row else Cell(self.source, title="Settings"))._replace(header=name)

    def find_title(self, name: str) -> str | None:
        """Return the title of the sheet that is read for ``name``, or ``None``."""
        return self._titles.get(normalize_key(self._prefix + name), self._titles.get(normalize_key(name)))

    def read_table(self, name: str, spec: SheetSpec | None = None) -> Table:
        """Return the table on the declared sheet ``name``, or on a user-defined sheet with the layout ``spec``."""
        spec = spec or next(sheet for sheet in self.spec.sheets if sheet.name == name)
        table = self._parse_table(name, spec)
        self._used_tables[normalize_key(table.sheet.title)] = table
        if spec.amount_columns is not None:
            headers = [*map(table.find_header, spec.amount_columns), *table.user_headers]
            texts = [[row.texts.get(header.column_number, "") for header in headers] for row in table.rows]
            table.rows = list(compress(table.rows, ~self.detect_totals([row.label for row in table.rows], texts)))
        if not table.rows and not spec.may_be_empty:
            cause = "has no rows under its headers" if self.find_title(name) else "is missing; put it back"
            raise table.sheet.create_error(cause)
        return table

    def is_ignored(self, name: str, question: str, descriptions: Mapping[str, str]) -> bool:
        """Return the user's answer to ``question``: whether to ignore the input called ``name``.

        The option ``ignore`` answers yes, and the row role "use" answers no. Without an answer, raise ``Ambiguity``.
        ``descriptions`` has the text of the readings "use" and "ignore", in the order in which they are listed.
        """
        self.question_names.add(name)
        if name in to_string_list(self.source.options.get("ignore")):
            self.source.add_note(f"without {name}")
            return True
        if name in to_string_list((self.source.options.get("row_roles") or {}).get("use")):
            return False
        keywords: dict[str, Any] = {"use": {"row_roles": {"use": name}}, "ignore": {"ignore": [name]}}
        raise Ambiguity(question, [Reading(description, keywords[key]) for key, description in descriptions.items()])

    def detect_totals(self, labels: Sequence[Cell], texts: Sequence[Sequence[str]]) -> Bools:
        """Return the mask of the rows or columns that are totals, and add a note for each.

        ``texts[i]`` has the cells of ``labels[i]``.
        """
        values = np.array(
            [[float(text) if NUMBER_PATTERN.fullmatch(text) else np.nan for text in line] for line in texts]
        )
        # Exclude huge values, so that the sums cannot overflow.
        values[np.abs(values) > 1e100] = np.nan
        has_sum_label = find_sum_labels([label.text for label in labels])
        sums = find_summary_rows(values, {0, len(labels) - 1}, has_sum_label) if values.size else {}
        is_total = np.zeros(len(labels), bool)
        for index, label in enumerate(labels):
            is_total[index] = index in sums and (sums[index].is_certain or sums[index].role == "sums")
            name = f'"{format_label(label.text)}"'
            # Ask the user if the numbers and the label disagree.
            if is_total[index] != (normalize_header(label.text) in UNAMBIGUOUS_SUM_LABELS):
                is_total[index] = self.is_ignored(
                    f"{label.title} {label.address}",
                    label.format_message(f"is {name} a total of the others?"),
                    {"ignore": f"{name} is a total", "use": f"{name} is no total"},
                )
            if is_total[index]:
                self.source.add_note(f"{name} left out as a total")
        return is_total

    def check_unused(self) -> None:
        """Raise ``Ambiguity`` if the workbook has unused input, unless the option ``ignore`` has "unused"."""
        for key, title in self._titles.items():
            if key in self._used_tables:
                self.unused_messages += self._used_tables[key].iter_unused_messages()
            elif not is_notes(key):
                self._record_unused_sheet(title)
        if messages := list(dict.fromkeys(self.unused_messages)):
            self.is_ignored(
                "unused", "\n".join(messages[:_MAX_UNUSED_MESSAGE_COUNT]), {"ignore": "the plan needs none of this"}
            )

    def _record_unused_sheet(self, title: str) -> None:
        """Record a message if sheet ``title`` has non-example data, or a title similar to a declared one."""
        key = normalize_key(title)
        sheets = [self.spec.settings_sheet, *self.spec.sheets]
        spec = {normalize_key(prefix + s.name): s for s in sheets for prefix in ("", EXAMPLE_PREFIX)}.get(key)
        if spec and (used_table := self._used_tables.get(normalize_key(spec.name))) and used_table.rows:
            return
        template_rows = [*spec.blank_rows, *spec.example_rows] if spec else []
        template_texts = [[str(value) for value in row if value is not None] for row in template_rows]
        lines = [
            list(texts.values()) for texts in self._read_sheet_rows(title, {"hidden": "use", "struck": "use"}).values()
        ]
        hint = (
            "" if spec else suggest_label(title, [sheet.name for sheet in sheets if sheet.name[:3].lower() == key[:3]])
        )
        if any(line not in template_texts and (spec or hint or len(line) > 1) for line in lines):
            message = f'it is not used{hint or ";"} move its data to a sheet that is, or start its name with "Notes"'
            self.unused_messages.append(Cell(self.source, title=title).format_message(message))

    def _remove_example_rows(self) -> None:
        """Remove the rows that equal an example row, if the user's answer is to ignore them.

        Each of these rows is a separate question, but a sheet with more than two of them is a single question.
        """
        for spec in (sheet for sheet in self.spec.sheets if not sheet.is_lookup):
            table = self._parse_table(spec.name, spec)
            rows = table.list_example_rows()
            for group in [rows] if len(rows) > 2 else [[row] for row in rows]:
                label = f"row {format_list((str(row.number) for row in group), len(group))}"
                text = format_label(", ".join(group[0].texts.values()))
                question = table.sheet.format_message(f'{label} is still the example\'s ("{text}"); is it yours too?')
                name = f"{table.sheet.title} row {group[0].number}{'+' if len(group) > 1 else ''}"
                if self.is_ignored(name, question, {"use": f"{name} is yours", "ignore": f"{name} is left out"}):
                    table.rows = [row for row in table.rows if row not in group]

    def _parse_table(self, name: str, spec: SheetSpec) -> Table:
        title = self.find_title(name)
        key = normalize_key(title or name)
        if key not in self._tables:
            lines = self._read_sheet_rows(title, self.source.options, is_matrix=bool(spec.fixed_rows)) if title else {}
            self._tables[key] = Table(self.source, spec, title or name, lines)
        return self._tables[key]

    def _read_sheet_rows(self, sheet: str, options: Mapping[str, Any], is_matrix: bool = False) -> SparseRows:
        """Return the non-empty cells of ``sheet``, excluding help lines.

        A separate ``Source`` isolates the worksheet reader's notes.
        """
        sheet_source = Source(self.source, {"sheet": sheet, **{key: options.get(key) for key in ("hidden", "struck")}})
        sheet_source.name += f', sheet "{format_label(sheet)}"'
        lines = {
            row_number: {key: text.strip() for key, text in sorted(texts.items()) if text.strip()}
            for row_number, texts in read_worksheet(sheet_source, is_matrix=is_matrix).items()
        }
        self.source.sheets = sheet_source.sheets
        return {
            row_number: texts
            for row_number, texts in lines.items()
            if not all(text.startswith(HELP_PREFIX) for text in texts.values())
        }

    def _read_settings(self) -> dict[str, Row]:
        rows = [row for row in self.read_table("Settings", self.spec.settings_sheet).rows if row.label or row["Value"]]
        return dict(zip(index_names((row.label for row in rows), normalize_key), rows, strict=True))

    def _check_marker(self) -> None:
        job, version = self.get_setting(TEMPLATE_MARKER), self.get_setting("Version")
        if normalize_key(job.read_text()) != self.spec.job:
            raise job.create_error(f"this template is for dualsieve {format_label(job.text)}, not {self.spec.job}")
        if version.read_integer(minimum=1) > VERSION:
            cause = f"the template is of version {version.text}, and this dualsieve reads up to version {VERSION}"
            raise version.create_error(f"{cause}; upgrade dualsieve")


def _has_user_data(main_table: Table, is_example_sheet: bool) -> bool:
    """Return whether ``main_table`` has user data, so that any remaining example rows may be unintended.

    An example sheet has user data if half of its rows have new names. Any other sheet has user data if one row has a
    new name, or if half of its rows differ from the example. The row count is capped at the example's row count.
    """
    row_count = len(main_table.rows)
    threshold = min(row_count, len(main_table.spec.example)) / 2
    new_name_count = row_count - len(main_table.list_example_rows(by_name=True))
    if is_example_sheet:
        return new_name_count >= threshold
    return new_name_count > 0 or row_count - len(main_table.list_example_rows()) >= threshold


@contextmanager
def open_template(source: Source, spec: TemplateSpec) -> Iterator[Template]:
    """Yield the ``Template``, rejecting ``_UNSUPPORTED_OPTIONS``. On exit, raise ``Ambiguity`` for unused input."""
    for name, flag in _UNSUPPORTED_OPTIONS.items():
        value = source.options.get(name)
        # An empty list is unset, as is False for the two flags whose default is False.
        if value if isinstance(value, list) or name in ("resources", "partial") else value is not None:
            raise source.create_error(
                f"is a template, which says all that itself, so {flag} does not apply; leave it out"
            )
    source.is_table = True
    template = Template(source, spec)
    yield template
    roles = {"--column": source.options.get("roles"), "--row": source.options.get("row_roles")}
    role_names = [
        (flag, name) for flag in roles for names in (roles[flag] or {}).values() for name in to_string_list(names)
    ]
    for flag, name in [*role_names, *(("--ignore", name) for name in to_string_list(source.options.get("ignore")))]:
        if name not in template.question_names:
            raise source.create_error(
                f'is a template with no question about "{format_label(name)}", so {flag} does not apply'
            )
    template.check_unused()
