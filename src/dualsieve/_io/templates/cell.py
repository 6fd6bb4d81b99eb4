"""Typed parsing of a template cell, or of a field in a roster text file."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar

from dualsieve._io.source import Source
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label, format_number, suggest_label
from dualsieve._runtime.tolerance import EXACT_LIMIT

_Value = TypeVar("_Value")

NUMBER_PATTERN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
#: Text such as "1.500", whose point may be a thousands separator. A numeric cell never has that trailing zero.
_AMBIGUOUS_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{2}0")
_TIME_OR_DATE = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2} ?)?([0-9]+:[0-9]{2}[0-9:.]*)?")
_FORMULA_ERROR = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!|NAME\?)|Err:[0-9]{3}")


def normalize_key(name: str) -> str:
    """Return ``name`` case-folded and with whitespace collapsed, for matching template keywords."""
    return " ".join(name.split()).casefold()


class Cell(NamedTuple):
    """Cell text with its location; falsy if empty.

    Each ``read_`` method rejects an empty cell unless ``default`` is set.
    """

    source: Source
    text: str = ""
    #: Name in error messages: the column header or the setting name.
    header: str = ""
    #: Sheet title. Empty for a field of a text file and for an option value.
    title: str = ""
    #: One-based. ``column_number`` is 0 for a deleted column; ``row_number`` is 0 for an entire sheet.
    row_number: int = 0
    column_number: int = 0

    def __bool__(self) -> bool:
        return bool(self.text)

    @property
    def address(self) -> str:
        from openpyxl.utils import get_column_letter

        if self.column_number:
            return f"cell {get_column_letter(self.column_number)}{self.row_number}"
        return f"{'row' if self.title else 'line'} {self.row_number}"

    def format_message(self, message: str) -> str:
        sheet = f', sheet "{format_label(self.title)}"' if self.title else ""
        return f"{self.source.name}{sheet}{f', {self.address}' if self.row_number else ''}: {message}"

    def create_error(self, message: str) -> InvalidInput:
        return InvalidInput(self.format_message(message))

    def create_value_error(self, expected: str) -> InvalidInput:
        actual = f'"{format_label(self.text)}"' if self else "empty"
        return self.create_error(f"{format_label(self.header)} is {actual}, but must be {expected}")

    def read_text(self, default: str | None = None) -> str:
        if _FORMULA_ERROR.fullmatch(self.text):
            raise self.create_error(f"its formula gives {self.text}; correct it")
        if not self and default is None:
            raise self.create_value_error("filled in")
        return self.text or default or ""

    def read_number(self, default: float | None = None, minimum: float = -math.inf, maximum: float = math.inf) -> float:
        if not self.text and default is not None:
            return default
        if not NUMBER_PATTERN.fullmatch(self.text) or _AMBIGUOUS_THOUSANDS.fullmatch(self.text):
            raise self.create_value_error(
                "a number, not a time or a date; set the cell's format to Number, then type it again, as 1.5 for 1:30"
                if self and self.title and _TIME_OR_DATE.fullmatch(self.text)
                else "a number, with no unit, thousands separator or other text"
            )
        value = float(self.text) + 0.0  # Adding 0.0 converts -0.0 to 0.0.
        if abs(value) >= EXACT_LIMIT:
            raise self.create_value_error(f"smaller in magnitude than {EXACT_LIMIT:,.0f}")
        if not minimum <= value <= maximum:
            raise self.create_value_error(
                f"{format_number(minimum)} or more" if value < minimum else f"at most {maximum:,}"
            )
        return value

    def read_integer(self, default: float | None = None, minimum: int = 0, maximum: float = math.inf) -> int:
        if (value := self.read_number(default, minimum, maximum)) % 1:
            raise self.create_value_error("a whole number")
        return int(value)

    def read_choice(self, values: Mapping[str, _Value]) -> _Value:
        """Return the entry of ``values`` (lower-case keys) for the cell's text.

        The error message lists the first two keys.
        """
        if (key := normalize_key(self.text)) not in values:
            raise self.create_value_error('"{}" or "{}"'.format(*values))
        return values[key]

    def read_boolean(self) -> bool:
        return self.read_choice({"yes": True, "no": False, "true": True, "false": False, "1": True, "0": False})

    def lookup_name(self, values: Mapping[str, _Value], table_name: str) -> _Value:
        """Return the entry of ``values`` for the cell's exact text.

        ``table_name`` names the defining table in error messages.
        """
        if self.read_text() not in values:
            location = f'on sheet "{table_name}"' if self.title else f"among the {table_name.lower()}"
            raise self.create_error(
                f'there is no "{format_label(self.text)}" {location}{suggest_label(self.text, values)}'
            )
        return values[self.text]

    def split_entries(self, separator: str) -> list["Cell"]:
        """Split the text at the regular expression ``separator`` into cells with the same address."""
        texts = map(str.strip, re.split(separator, self.read_text("")))
        return [self if text == self.text else self._replace(text=text) for text in texts if text]


def index_names(cells: Iterable[Cell], get_key: Callable[[str], str] = str) -> dict[str, int]:
    """Map the key of each cell's text to its index in ``cells``.

    Raise ``InvalidInput`` for an empty or duplicate key.
    """
    first_cells: dict[str, Cell] = {}
    for cell in cells:
        if (first_cell := first_cells.setdefault(get_key(cell.read_text()), cell)) is not cell:
            raise cell.create_error(f'"{format_label(cell.text)}" is in {first_cell.address} too; name each just once')
    return {key: index for index, key in enumerate(first_cells)}
