"""The table on one sheet of a template."""

from collections.abc import Iterator
from dataclasses import dataclass

from dualsieve._io.sheets.workbook import SparseRows
from dualsieve._io.source import Source
from dualsieve._io.templates.cell import NUMBER_PATTERN, Cell, index_names, normalize_key
from dualsieve._io.templates.spec import SheetSpec
from dualsieve._runtime.text import format_label, suggest_label

#: Headers of columns that would affect the model but that no template supports.
_UNSUPPORTED_HEADERS = ("quantity", "qty", "status")


def is_notes(name: str) -> bool:
    """Return whether ``name`` denotes a notes column or sheet, which is not parsed."""
    return normalize_key(name).split(" ")[0] == "notes"


class Table:
    """A parsed template sheet. ``rows`` has the data rows, and ``row[column]`` returns a ``Cell``."""

    def __init__(self, source: Source, spec: SheetSpec, title: str, sheet_rows: SparseRows) -> None:
        self.spec = spec
        #: A ``Cell`` without an address, for sheet-level error messages.
        self.sheet = Cell(source, header="the header", title=title)
        #: Columns that the loader has requested, by normalized key.
        self.requested_columns: dict[str, str] = {}
        self._sheet_rows = sheet_rows
        first_key = normalize_key(spec.columns[0])
        candidates = (
            row_number for row_number in sheet_rows if first_key in map(normalize_key, sheet_rows[row_number].values())
        )
        self._header_row = next(candidates, min(sheet_rows, default=0))
        cells = [cell for cell in self._list_cells(self._header_row) if not is_notes(cell.text)]
        #: Header cells by normalized key, excluding notes columns.
        self.headers = dict(zip(index_names(cells, normalize_key), cells, strict=True))
        for column in spec.columns:
            if sheet_rows and not self.find_header(column) and column not in spec.optional_columns:
                raise self.sheet._replace(row_number=self._header_row).create_error(
                    f'has no header "{column}"; put it back'
                )
        rows = [
            Row(self, row_number, texts)
            for row_number, texts in sheet_rows.items()
            if row_number > self._header_row and any(cell.column_number in texts for cell in cells)
        ]
        fixed_keys = [normalize_key(str(row[0])) for row in spec.fixed_rows]
        self.fixed_rows = [row for row in rows if fixed_keys and normalize_key(row.label.text) in fixed_keys]
        self.rows = [row for row in rows if row not in self.fixed_rows]

    @property
    def user_headers(self) -> list[Cell]:
        """The headers of the user-defined columns, from left to right."""
        return [cell for key, cell in self.headers.items() if key not in map(normalize_key, self.spec.columns)]

    def find_header(self, column: str) -> Cell:
        """Return the header cell of ``column``, or an empty cell with column number 0.

        Also record ``column`` in ``requested_columns``, so that it is not reported as unused.
        """
        self.requested_columns[key := normalize_key(column)] = column
        return self.headers.get(key, self.sheet)

    def index_names(self, column: str) -> dict[str, int]:
        return index_names(row[column] for row in self.rows)

    def list_example_rows(self, by_name: bool = False) -> list["Row"]:
        """Return the rows that equal an example row and have no notes.

        If ``by_name``, only the key columns are compared.
        """
        headers = [*map(self.find_header, self.spec.columns), *self.user_headers]
        examples = [
            {
                header.column_number: "" if value is None else str(value)
                for header, value in zip(headers, row[: self.spec.key_column_count if by_name else None], strict=False)
                if header
            }
            for row in self.spec.example
        ]
        # A match on the name alone is insufficient, as when all other columns were deleted.
        examples = [example for example in examples if by_name or len(example) > 1]
        notes_columns = {cell.column_number for cell in self._list_cells(self._header_row) if is_notes(cell.text)}
        return [
            row
            for row in self.rows
            if notes_columns.isdisjoint(row.texts)
            and any(all(row.texts.get(key, "") == text for key, text in example.items()) for example in examples)
        ]

    def iter_unused_messages(self) -> Iterator[str]:
        """Yield a message for each unread column or number that is probably model input, as opposed to a remark."""
        nonempty_column_numbers = {column_number for row in self.rows for column_number in row.texts}
        nonempty_headers = {
            key: cell for key, cell in self.headers.items() if cell.column_number in nonempty_column_numbers
        }
        empty_columns = [column for key, column in self.requested_columns.items() if key not in nonempty_headers]
        may_be_renamed = not all(map(self.find_header, self.spec.columns))
        for key, header in nonempty_headers.items():
            if key not in self.requested_columns and (
                (hint := suggest_label(key, empty_columns)) or may_be_renamed or key in _UNSUPPORTED_HEADERS
            ):
                yield header.format_message(f'the column "{format_label(header.text)}" is not used{hint}')
        for row_number in (
            row_number for row_number in self._sheet_rows if row_number < self._header_row or self.spec.fixed_rows
        ):
            for cell in self._list_cells(row_number):
                has_header = row_number >= self._header_row and cell.column_number in self._sheet_rows[self._header_row]
                if not has_header and NUMBER_PATTERN.fullmatch(cell.text):
                    yield cell.format_message(f"{format_label(cell.text)} has no header above it, so it is not used")

    def _list_cells(self, row_number: int) -> list[Cell]:
        texts = self._sheet_rows.get(row_number, {})
        return [self.sheet._replace(row_number=row_number, column_number=key, text=texts[key]) for key in texts]


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    table: Table
    number: int
    #: The text of each non-empty cell, by one-based column number.
    texts: dict[int, str]

    @property
    def label(self) -> Cell:
        return self[self.table.spec.columns[0]]

    def __getitem__(self, column: str) -> Cell:
        source, header, _, title, _, column_number = self.table.find_header(column)
        return Cell(source, self.texts.get(column_number, ""), header or column, title, self.number, column_number)
