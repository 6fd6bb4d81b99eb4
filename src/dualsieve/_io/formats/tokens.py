"""Whitespace-separated numbers, and the checks that the benchmark formats share."""

import re
from contextlib import suppress
from decimal import Decimal
from math import prod
from typing import NamedTuple

import numpy as np

from dualsieve._io.cells.numbers import read_cost_cells
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.source import Source
from dualsieve._runtime.text import format_label
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import AnyArray, Ints

_NUMBER = re.compile(r"[+-]?(?:\d{1,300}(?:\.\d{0,300})?|\.\d{1,300})(?:[eE][+-]?\d{1,2})?", re.ASCII)
#: Estimated memory for parsing.
_BYTES_PER_CHARACTER = 20


class Tokens(NamedTuple):
    source: Source
    values: AnyArray
    #: Line number of each value, followed by a copy of the last as a sentinel.
    lines: Ints

    def reshape(self, shape: tuple[int, ...], subject: str) -> AnyArray:
        """Return ``values`` reshaped to ``shape``. On a size mismatch, raise ``InvalidInput`` naming ``subject``."""
        line = self.lines[min(prod(shape), len(self.values))]
        check_count_matches(self.source, subject, prod(shape), len(self.values), "numbers", line)
        return self.values.reshape(shape)


def parse_tokens(source: Source, start: int, end: int | None = None) -> Tokens:
    """Parse ``source.text[start:end]`` as int64, or as float64 if a number has a fraction or an exponent."""
    text = source.text[start:end]
    source.check_memory(_BYTES_PER_CHARACTER * len(text))
    token_counts = [len(line.split()) for line in text.split("\n")]
    lines = source.get_line_number(start) + np.repeat(np.arange(len(token_counts)), token_counts)
    dtype = np.float64 if any(character in text for character in ".eE") else np.int64
    max_magnitude = EXACT_LIMIT if dtype is np.int64 else 1e308
    with suppress(ValueError):
        values = (
            np.loadtxt([text.replace("\n", " ")], dtype, comments=None, ndmin=1) if lines.size else np.empty(0, dtype)
        )
        if ((-max_magnitude <= values) & (values <= max_magnitude)).all():
            return Tokens(source, values, np.append(lines, lines.max(initial=source.get_line_number(start))))
    # Parsing failed, so locate the first invalid token.
    for token, line in zip(text.split(), lines, strict=True):
        if not _NUMBER.fullmatch(token) or abs(Decimal(token)) > max_magnitude:
            raise source.create_error(
                f'"{format_label(token)}" is not a number between {-EXACT_LIMIT:,} and {EXACT_LIMIT:,}', line
            )
    raise source.create_error("holds a number that cannot be read")


def check_count_matches(source: Source, subject: str, expected: int, actual: int, noun: str, line: int | None) -> None:
    if actual != expected:
        cause = "the file may be cut short" if actual < expected else "there are too many"
        raise source.create_error(f"{subject} needs {expected:,} {noun}, but {actual:,} follow; {cause}", line)


def read_indices(block: Sheet, count: int, noun: str) -> Ints:
    """Convert the cells of ``block``, which must be in ``1..count``, to zero-based indices."""
    return convert_to_indices(
        block.source, read_cost_cells(block, noun, maximize=False), count, noun, block.line_numbers
    )


def convert_to_indices(source: Source, numbers: AnyArray, count: int, noun: str, lines: Ints) -> Ints:
    """Convert ``numbers`` in ``1..count`` to zero-based indices. Row k of ``numbers`` is on line ``lines[k]``."""
    if (invalid := np.argwhere((numbers < 1) | (numbers > count) | (numbers != np.floor(numbers)))).size:
        raise source.create_error(f"{noun} {numbers[tuple(invalid[0])]} is outside 1..{count}", lines[invalid[0, 0]])
    return numbers.astype(np.int64) - 1
