"""Labels in a table: indexing, joining, validation and spelling variants."""

import unicodedata
from collections.abc import Sequence
from itertools import compress

import numpy as np

from dualsieve._constraints.input.labels import add_aliases
from dualsieve._io.ambiguity import Reading
from dualsieve._io.sheets.lexicon import fold_text
from dualsieve._io.sheets.number_formats import parse_nonnegative_integers
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.source import Source
from dualsieve._runtime.text import format_label
from dualsieve._runtime.types import AnyArray, Ints


def encode_labels(cells: list[str]) -> tuple[Ints, list[str]]:
    """Return each cell's index and the distinct labels: sorted if all are integers, else in order of appearance."""
    labels = list(dict.fromkeys(cells))
    if parse_nonnegative_integers(labels) is not None:
        labels.sort(key=int)
    index_by_label = {label: index for index, label in enumerate(labels)}
    return np.fromiter(map(index_by_label.__getitem__, cells), np.int64, len(cells)), labels


def find_first_duplicate(keys: Ints) -> tuple[int, int] | None:
    """Return the index of the first duplicate in ``keys``, and the index of its first occurrence."""
    _, first_indices, inverse = np.unique(keys, return_index=True, return_inverse=True)
    duplicates = np.flatnonzero(first_indices[inverse] != np.arange(len(keys)))
    return (int(duplicates[0]), int(first_indices[inverse[duplicates[0]]])) if duplicates.size else None


def read_unique_labels(block: Sheet, noun: str) -> list[str]:
    """Return the cells of one row or column. Raise ``InvalidInput`` for an empty or duplicate cell."""
    block.check_nonempty(noun)
    labels = block.cells.ravel().tolist()
    if len(set(labels)) < len(labels) and (duplicate := find_first_duplicate(encode_labels(labels)[0])):
        location, numbers = (
            ("in column", block.column_numbers) if len(block.line_numbers) == 1 else ("on line", block.line_numbers)
        )
        raise block.create_error(
            duplicate[0], f"the {noun} {{}} is a duplicate of the one {location} {numbers[duplicate[1]]}"
        )
    return labels


def join_labels(columns: Sequence[Sequence[str]] | AnyArray) -> list[str]:
    """Return one label per row by joining ``columns``.

    If one column alone distinguishes all labels, each of its cells becomes an alias of the joined label.
    """
    if len(columns) == 1:
        return list(columns[0])
    rows = list(zip(*columns, strict=True))
    label_count = len(set(rows))
    is_key = [len(set(column)) == label_count for column in columns]
    return [add_aliases(" ".join(filter(None, row)), compress(row, is_key)) for row in rows]


def has_variation_within_key(cells: Sequence[str], keys: Sequence[object]) -> bool:
    """Return whether two rows with equal ``keys`` have different ``cells``."""
    return len(set(zip(keys, cells, strict=True))) > len(set(keys))


def normalize_label(text: str) -> str:
    """Return ``text`` case-folded, without whitespace or a trailing period.

    ``text`` may hold several NUL-separated labels, each of which is normalized.
    """
    compact = "".join(unicodedata.normalize("NFKC", text).casefold().split())
    return compact.replace(".\0", "\0").removesuffix(".")


def merge_spellings(source: Source, cells: list[str]) -> list[str]:
    """Replace each label in ``cells`` with the first one that differs from it only in case, spacing or accents.

    If the option ``literal`` is true, all labels stay distinct. If it is unset, a difference in accents raises an
    ``Ambiguity``. One-character labels are never merged.
    """
    is_literal = source.options.get("literal")
    labels = list(dict.fromkeys(cells))
    keys = fold_text(normalize_label("\0".join(labels))).split("\0")
    if is_literal or len(set(keys)) >= len(labels):
        return cells
    first_by_key = dict(zip(reversed(keys), reversed(labels), strict=True))
    pairs = zip(labels, map(first_by_key.__getitem__, keys), strict=True)
    variants = {label: first for label, first in pairs if label != first and len(label) > 1}
    for index, (label, first) in enumerate(variants.items()):
        if index == 0:
            source.add_note(f'spellings such as "{format_label(first)}" and "{format_label(label)}" are one name')
        if is_literal is None and normalize_label(label) != normalize_label(first):
            raise source.create_ambiguity(
                f'"{format_label(first)}" and "{format_label(label)}" differ in their accents',
                Reading("such spellings are one name", {"literal": False}),
                Reading("each spelling is a name of its own", {"literal": True}),
            )
    return list(map(variants.get, cells, cells))
