"""Parsing of Boolean (yes/no) cells."""

from collections.abc import Iterable

import numpy as np

from dualsieve._io.cells.numbers import reject_cells
from dualsieve._io.sheets.lexicon import fold_text, parse_keywords
from dualsieve._io.sheets.number_formats import is_missing_marker, is_number
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._runtime.types import Bools

_YES_WORDS = parse_keywords("yes y true t ✓ ✔ ✅ ja j wahr oui vrai sí si sim verdadero vero tak да")
#: "OK" means yes in a poll grid, but is a remark in a single column.
GRID_YES_WORDS = [*_YES_WORDS, "ok", "okay"]
_TRUE_CELLS = [*_YES_WORDS, *parse_keywords("1 1.0 x coi conflict")]
NO_WORDS = ["", *parse_keywords("no n false f 0 0.0 - none nein nee nej falsch non faux não falso nie нет")]


def are_flags(cells: Iterable[str]) -> bool:
    return set(map(fold_text, set(cells))) <= {*_TRUE_CELLS, *NO_WORDS}


def is_yes_no_word(cell: str) -> bool:
    """Return whether ``cell`` is a non-numeric yes or no, as in a poll."""
    return fold_text(cell) in GRID_YES_WORDS or (fold_text(cell) in NO_WORDS and not is_number(cell))


def read_flags(block: Sheet) -> Bools:
    """Return the Boolean value of each cell of a one-column ``block``. An empty cell is false."""
    cells = block.cells[:, 0].tolist()
    reject_cells(block, (cell for cell in dict.fromkeys(cells) if not are_flags([cell])), "{} is neither yes nor no")
    return np.array([fold_text(cell) in _TRUE_CELLS for cell in cells], bool)


def is_yes_no_grid(block: Sheet) -> bool:
    """Return whether ``block`` has a word for yes, and every other cell is a yes, a no or a missing-value marker."""
    negatives = {*(word for word in NO_WORDS if not is_number(word)), *map(fold_text, block.source.missing_markers)}
    affirmatives = (
        fold_text(cell) in GRID_YES_WORDS
        for cell in block.cells.flat
        if not (fold_text(cell) in negatives or is_missing_marker(cell))
    )
    return next(affirmatives, False) and all(affirmatives)
