"""Parsing a block of cells as numbers with one decimal style and one unit."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np

from dualsieve._constraints.input.costs import create_exact_limit_error
from dualsieve._io.ambiguity import LITERAL_READING, Ambiguity, Reading
from dualsieve._io.sheets.lexicon import UNITS, ZERO_PRICE_WORDS, fold_text
from dualsieve._io.sheets.number_formats import (
    ParsedNumber,
    is_missing_marker,
    is_text,
    parse_formatted_value,
    parse_number,
)
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._runtime.text import format_label, format_list
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import AnyArray

_LITERAL_CHARACTERS = re.compile(r"[-+0-9.eE]*")
#: Matches a point that cannot be a thousands separator, in space-joined cells.
_DECIMAL_POINT = re.compile(r"\.(?!\d{3}\b)|\b0\.")
#: A spreadsheet's error value, in any language: #N/A, #REF!, #DIV/0!, #NAME?, #NV.
_ERROR_VALUE = re.compile(r"#(?:N/?[ADVB]|[¡¿]?[^\W\d][\w/]*[!?])", re.IGNORECASE)
#: A time whose first field is at least 24.
_LONG_TIME = re.compile(r"\D*0*(?:2[4-9]|[3-9]\d|[1-9]\d\d+):")
UNIT_NOTES = {
    "%": "percents as fractions (80% is 0.8)",
    "h:mm": "times counted in their last field (1:30 is 90)",
    "h:mm:ss": "times in seconds",
}


def reject_cells(block: Sheet, cells: Iterable[str], message: str) -> None:
    """Raise ``InvalidInput`` at the first text in ``cells``, if any. The text replaces ``{}`` in ``message``."""
    for cell in cells:
        raise block.create_error_for_text(cell, message)


def require_cell_confirmation(
    block: Sheet, cells: Iterable[str], question: str, description: str = LITERAL_READING.description
) -> None:
    """Like ``reject_cells``, but raise an ``Ambiguity`` that the ``literal`` option resolves."""
    for cell in [] if block.source.options.get("literal") else cells:
        raise create_cell_ambiguity(block, cell, question, Reading(description, LITERAL_READING.keywords))


def read_numbers(block: Sheet, noun: str, hint: str = "") -> AnyArray:
    """Return int64 if every cell is an integer literal, else float64. Empty cells are masked."""
    is_empty = block.cells == ""
    parsed = _parse_literals(block, np.where(is_empty, "0", block.cells).ravel())
    values = (_parse_formatted_numbers(block, noun, hint) if parsed is None else parsed).reshape(block.cells.shape)
    return np.ma.masked_array(values, is_empty) if is_empty.any() else values


def read_cost_cells(block: Sheet, noun: str, maximize: bool, hint: str = "") -> AnyArray:
    """Like ``read_numbers``, but reject an infinity that makes the objective unbounded, and integers above
    ``EXACT_LIMIT`` in magnitude.
    """
    values = read_numbers(block, noun, hint)
    if (data := np.asarray(values)).dtype.kind == "f":
        message = f"the {noun} is {{}}; to forbid a choice write {'-inf' if maximize else 'inf'}"
        reject_cells(block, block.cells[data == (np.inf if maximize else -np.inf)], message)
    else:
        message = str(create_exact_limit_error(f"the {noun} {{}} is too large", maximize))
        reject_cells(block, block.cells[(data > EXACT_LIMIT) | (data < -EXACT_LIMIT)], message)
    return values


def read_costs_with_missing(block: Sheet, noun: str, maximize: bool, hint: str = "") -> AnyArray:
    """Like ``read_cost_cells``, but mask missing-value markers as well as empty cells."""
    # A numeric marker such as 0 applies to costs only, not to counts, limits or uses.
    missing_markers = {
        fold_text(marker)
        for marker in block.source.missing_markers
        if noun not in ("count", "limit", "use") or is_text(marker)
    }
    cells = block.cells.ravel().tolist()
    default_hint = " (write 0 if it is none)" if noun == "use" else " (if it means not available, give it to --missing)"
    # Plain literals skip the marker search. Hyphens are literal characters, but "-" and "--" are markers.
    if missing_markers or not _LITERAL_CHARACTERS.fullmatch(joined := "".join(cells)) or "-" in cells or "--" in joined:
        check_error_values(block)
        distinct_cells = dict.fromkeys(filter(None, cells))
        marker_replacements = {
            cell: "" for cell in distinct_cells if is_missing_marker(cell) or fold_text(cell) in missing_markers
        }
        if len(marker_replacements) == len(distinct_cells):
            reject_cells(block, marker_replacements, f"has marks such as {{}} but no {noun}s; write numbers")
        # "Free" means 0 among uses or prices. Among other costs it is not converted, as it may mean "available".
        free_cells = [
            cell
            for cell in distinct_cells
            if fold_text(cell) in ZERO_PRICE_WORDS and (noun == "use" or cell not in marker_replacements)
        ]
        zero_replacements = dict.fromkeys(
            free_cells
            if free_cells and (noun == "use" or any(parse_number(cell).unit for cell in distinct_cells))
            else [],
            "0",
        )
        for texts, meaning in ((marker_replacements, "not available"), (zero_replacements, "0")):
            if quoted := [f'"{format_label(text)}"' for text in texts]:
                block.source.add_note(f"{format_list(quoted, len(quoted))} read as {meaning}")
        replaced_cells = np.array(list(map((marker_replacements | zero_replacements).get, cells, cells)), object)
        block = replace(block, cells=replaced_cells.reshape(block.cells.shape))
    return read_cost_cells(block, noun, maximize, hint or default_hint)


def check_error_values(block: Sheet) -> None:
    """Raise ``Ambiguity`` for spreadsheet error values that are not in the ``missing`` option."""
    missing_markers = set(map(fold_text, block.source.missing_markers))
    cells = dict.fromkeys(block.cells.ravel().tolist())
    if error_cells := [
        cell for cell in cells if _ERROR_VALUE.fullmatch(cell) and fold_text(cell) not in missing_markers
    ]:
        question = "{} is a formula's error. Does it mean not available? If not, correct the cell"
        reading = Reading(
            f"{' or '.join(map(format_label, error_cells))} means not available", {"missing": error_cells}
        )
        raise create_cell_ambiguity(block, error_cells[0], question, reading)


def create_cell_ambiguity(block: Sheet, cell: str, question: str, *readings: Reading) -> Ambiguity:
    """Return an ``Ambiguity`` located at the first cell equal to ``cell``, which replaces ``{}`` in ``question``."""
    return Ambiguity(str(block.create_error_for_text(cell, question)), readings)


def read_cost_column(block: Sheet, noun: str, maximize: bool) -> AnyArray:
    """Parse one column of costs. An empty cell is an error; a missing-value marker becomes an infinite cost."""
    block.check_nonempty(noun)
    values = read_costs_with_missing(block, noun, maximize)[:, 0]
    return np.ma.filled(values.astype(float), -np.inf if maximize else np.inf) if np.ma.isMA(values) else values


def parse_values(block: Sheet) -> dict[str, ParsedNumber]:
    """Parse each distinct cell of ``block``, converting two-field and three-field times to a common unit."""
    values = {cell: parse_formatted_value(cell or "0") for cell in dict.fromkeys(block.cells.ravel().tolist())}
    two_field_times, three_field_times = (
        [cell for cell in values if values[cell].unit == unit] for unit in ("h:mm", "h:mm:ss")
    )
    # A workbook stores 0:45 as 0:45:00, and Excel saves 25:00 as 25:00:00 even in a column with 8:30.
    if all(cell.endswith(":00") and (not two_field_times or _LONG_TIME.match(cell)) for cell in three_field_times):
        return values | {cell: parse_formatted_value(cell[:-3]) for cell in three_field_times}
    # Two fields are minutes and seconds if some first field is at least 24 or some time has a fractional part.
    if not any(_LONG_TIME.match(cell) or "." in str(values[cell].point) for cell in two_field_times):
        question = (
            f"is {{}} in minutes and seconds, beside {format_label(three_field_times[0])}? "
            "If it is in hours, add :00 to it"
        )
        require_cell_confirmation(block, two_field_times, question, "it is in minutes")
    return values | {cell: values[cell]._replace(unit="h:mm:ss") for cell in two_field_times}


def _parse_literals(block: Sheet, cells: AnyArray) -> AnyArray | None:
    """Convert plain literals with one NumPy call. Return ``None`` if any cell needs ``_parse_formatted_numbers``."""
    joined = "".join(cells)
    decimal = block.source.options.get("decimal")
    may_have_thousands_separator = "." in joined and (
        decimal == "comma"
        or (decimal is None and block.delimiter in (";", "\t") and not _DECIMAL_POINT.search(" ".join(cells)))
    )
    with suppress(ValueError, OverflowError):
        if _LITERAL_CHARACTERS.fullmatch(joined) and not may_have_thousands_separator:
            values = cells.astype(np.float64 if any(character in joined for character in ".eE") else np.int64)
            return values if np.isfinite(values).all() else None
    return None


def _parse_formatted_numbers(block: Sheet, noun: str, hint: str) -> AnyArray:
    parsed_cells = parse_values(block)
    invalid_cells = (cell for cell, value in parsed_cells.items() if not (value.point or value.comma))
    reject_cells(block, invalid_cells, f"the {noun} {{}} is not a number{hint}")
    style = block.source.options.get("decimal") or _detect_decimal_style(block, parsed_cells)
    literals = {cell: getattr(value, style) for cell, value in parsed_cells.items()}
    reject_cells(
        block,
        (cell for cell, literal in literals.items() if literal is None),
        f"{{}} does not fit the decimal {style} of the other numbers",
    )
    if style == "comma" or any("," in cell for cell in literals):
        block.source.add_note(f"decimal {style}")
    if units := {cell: value.unit for cell, value in parsed_cells.items() if value.unit}:
        _check_units(block, units, literals)
        literals |= {cell: f"{Decimal(literals[cell]) / 100:e}" for cell, unit in units.items() if unit == "%"}
    if any("(" in cell for cell in literals):
        block.source.add_note("numbers in brackets as negative")
    is_integral = all(literal.lstrip("+-").isdecimal() for literal in literals.values())
    numbers = {cell: int(literal) if is_integral else float(literal) for cell, literal in literals.items()}
    overflow_limit, subject = 2**63 if is_integral else math.inf, f"the {noun} {{}} is too large"
    overflows = (
        cell for cell, number in numbers.items() if abs(number) >= overflow_limit and "inf" not in literals[cell]
    )
    reject_cells(block, overflows, str(create_exact_limit_error(subject, maximize=False)) if is_integral else subject)
    return np.fromiter(map(numbers.__getitem__, block.cells.flat), np.int64 if is_integral else np.float64)


def _check_units(block: Sheet, units: dict[str, str], literals: dict[str, str]) -> None:
    """Check that all cells in ``units`` have one unit and that unitless cells are plausible in it, and note the unit.

    ``units`` maps each cell that has a unit to that unit. ``literals`` maps every cell to its Python literal.
    """
    first_cell, unit = next(iter(units.items()))
    unit_type = "unit" if unit in UNITS or unit in UNIT_NOTES else "currency"
    reject_cells(
        block,
        (cell for cell in units if units[cell] != unit),
        f"{{}} is in another {unit_type} than {format_label(first_cell)}",
    )
    unitless = {cell: abs(float(text)) for cell, text in literals.items() if cell not in units and "inf" not in text}
    # In a column with 1:05.3 a unitless number is in seconds; with 0:45 it may be in hours or minutes.
    # Among percentages, a unitless number is a fraction, so its magnitude must not exceed 1.
    is_integral_time = ":" in unit and not any("." in literals[cell] for cell in units)
    max_valid = 0 if is_integral_time else 1 if unit == "%" else math.inf
    message = f"{{}} may not be in the unit of {format_label(first_cell)}; write them alike"
    reject_cells(block, (cell for cell in unitless if unitless[cell] > max_valid), message)
    # A much larger unitless number may be in a smaller unit, such as 45 in a column with "2 h".
    max_plausible = 10 * max(abs(float(literals[cell])) for cell in units) if unit in UNITS else math.inf
    require_cell_confirmation(
        block, (cell for cell in unitless if unitless[cell] > max_plausible), message, "all are in one unit"
    )
    if unit_type == "unit":
        block.source.add_note(UNIT_NOTES.get(unit, f"in {unit}"))
    # Blocks parsed separately may differ in unit: a limit of 1:00:00 parses as 60, a use of 0:45:30 as 2730.
    if {UNIT_NOTES["h:mm"], UNIT_NOTES["h:mm:ss"]} <= set(block.source.notes) and not block.source.options.get(
        "literal"
    ):
        hint = "write them as plain numbers in one unit, or give --literal if they are never compared"
        raise block.create_error_for_text(first_cell, f"{{}} and the other times do not all have seconds; {hint}")


def _detect_decimal_style(block: Sheet, values: dict[str, ParsedNumber]) -> str:
    """Return "point" or "comma" from the first cell valid in only one style, else from the delimiter's locale."""
    for value in values.values():
        if not (value.point and value.comma):
            return "point" if value.point else "comma"
    ambiguous_cells = [cell for cell, value in values.items() if value.point != value.comma]
    has_points, has_commas = (any(separator in cell for cell in ambiguous_cells) for separator in ".,")
    # A point may be a thousands separator in a euro amount, or in a tab-separated file with three-digit integers.
    is_point_suspect = (
        block.delimiter == ";"
        or any(values[cell].unit in ("€", "eur") for cell in ambiguous_cells)
        or (block.delimiter == "\t" and any(cell.isdecimal() and len(cell) == 3 for cell in values))
    )
    if not has_commas and not (has_points and is_point_suspect):
        return "point"
    if not has_points and block.delimiter in (",", ";"):
        return "point" if block.delimiter == "," else "comma"
    readings = [
        Reading(
            f"{format_label(ambiguous_cells[0])} is {float(getattr(values[ambiguous_cells[0]], style)):.12g}",
            {"decimal": style},
        )
        for style in ("point", "comma")
    ]
    raise create_cell_ambiguity(
        block, ambiguous_cells[0], "does {} have a decimal mark or a thousands separator?", *readings
    )
