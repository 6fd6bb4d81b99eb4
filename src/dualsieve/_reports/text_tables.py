"""Plain-text tables that fit 80 columns for any labels. No text is interpreted as markup."""

from enum import Enum, auto
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size

from dualsieve._reports.records import format_times
from dualsieve._runtime.text import escape_control_characters, format_number
from dualsieve._runtime.types import AnyArray

LINE_WIDTH = 80
_GUTTER = "  "
_MIN_LABEL_WIDTH = 14
_MAX_HEADER_WIDTH = 30


class ColumnKind(Enum):
    NUMBER = auto()
    #: Fixed strings and times, which are never truncated.
    VERBATIM = auto()
    #: Truncated if the table is too wide.
    LABEL = auto()
    #: Wrapped; valid only in the last column.
    WRAPPED = auto()


class Column(NamedTuple):
    texts: list[str]
    kind: ColumnKind

    @classmethod
    def from_values(cls, values: AnyArray) -> "Column":
        if values.dtype.kind in "mM":
            return cls(format_times(values), ColumnKind.VERBATIM)
        if values.dtype.kind == "f":
            return cls([format_number(value) for value in values.tolist()], ColumnKind.NUMBER)
        if values.dtype.kind in "iu":
            return cls([str(value) for value in values.tolist()], ColumnKind.NUMBER)
        if values.dtype.kind == "U":
            return cls(values.tolist(), ColumnKind.VERBATIM)
        return cls(
            ["-" if label is None else truncate_label(label, LINE_WIDTH) for label in values.tolist()], ColumnKind.LABEL
        )

    def with_header(self, header: str) -> "Column":
        return Column([truncate_label(header, _MAX_HEADER_WIDTH), *self.texts], self.kind)


def truncate_label(label: object, width: int) -> str:
    """Truncate ``label`` to ``width`` cells by eliding its middle, since long labels often differ only at one end."""
    text = escape_control_characters(str(label))
    if cell_len(text) <= width:
        return text
    # The ellipsis takes 3 cells. Slicing to ``2 * width`` characters bounds the work for a very long label.
    suffix_width = (width - 3) // 2
    prefix = set_cell_size(text[: 2 * width], width - 3 - suffix_width).rstrip()
    # ``set_cell_size`` crops on the right, so the suffix is cropped in reverse.
    suffix = set_cell_size(text[: -2 * width : -1], suffix_width)[::-1].lstrip()
    return f"{prefix}...{suffix}"


def wrap_text(text: str, width: int = LINE_WIDTH) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    from rich.console import Console
    from rich.text import Text

    return [line.plain.rstrip() for line in Text(text).wrap(Console(), width, overflow="fold")]


def wrap_with_hanging_indent(text: str) -> list[str]:
    """Wrap ``text`` to ``LINE_WIDTH``, indenting the continuation lines."""
    if cell_len(text) <= LINE_WIDTH:
        return [text]
    indent = " " * (len(text) - len(text.lstrip()))
    first, *rest = wrap_text(text.lstrip(), LINE_WIDTH - len(indent + _GUTTER))
    return [indent + first, *(indent + _GUTTER + line for line in rest)]


def format_table(table: dict[str, Column], key_count: int = 1) -> list[str]:
    return format_columns([column.with_header(name) for name, column in table.items()], key_count)


def format_columns(columns: list[Column], key_count: int = 1) -> list[str]:
    """Format ``columns`` as lines of text. The first text of each column is its header.

    Columns that do not fit after truncating labels continue in a further table, which repeats the first ``key_count``
    columns.
    """
    column_count = len(columns)
    while (
        _compute_table_width(_compute_column_widths(columns[:column_count])) > LINE_WIDTH
        and column_count > key_count + 1
    ):
        column_count -= 1
    if [column.texts[0] for column in columns[column_count:]] == [""] and column_count > key_count + 1:
        column_count -= 1  # Avoid a continuation table with only the status column.
    lines = _align_columns(columns[:column_count])
    if column_count == len(columns):
        return lines
    return [*lines, "", *format_columns(columns[:key_count] + columns[column_count:], key_count)]


def _compute_table_width(widths: list[int]) -> int:
    return sum(widths) + len(_GUTTER) * len(widths)


def _compute_column_widths(columns: list[Column]) -> list[int]:
    widths = [max(map(cell_len, column.texts)) for column in columns]
    shrinkable = [
        column_index
        for column_index, column in enumerate(columns)
        if column.kind in (ColumnKind.LABEL, ColumnKind.WRAPPED)
    ]
    while shrinkable and _compute_table_width(widths) > LINE_WIDTH:
        widest = max(shrinkable, key=widths.__getitem__)
        if widths[widest] <= _MIN_LABEL_WIDTH:
            break
        # Shrink by one cell at a time, except that a column wider than a line is reduced in one step.
        widths[widest] -= min(_compute_table_width(widths) - LINE_WIDTH, max(widths[widest] - LINE_WIDTH, 1))
    return widths


def _align_columns(columns: list[Column]) -> list[str]:
    widths = _compute_column_widths(columns)
    lines = []
    for texts in zip(*(column.texts for column in columns), strict=True):
        line = ""
        for text, column, width in zip(texts, columns, widths, strict=True):
            line += _GUTTER
            if column.kind is ColumnKind.NUMBER:
                line += " " * (width - cell_len(text)) + text
            elif column.kind is ColumnKind.WRAPPED:
                line += ("\n" + " " * cell_len(line)).join(wrap_text(text, width))
            else:
                line += set_cell_size(truncate_label(text, width), width)
        lines += line.rstrip().split("\n")
    return lines
