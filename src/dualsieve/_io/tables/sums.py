"""Detection of rows of sums or means, from their values and their labels. Columns are passed transposed."""

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dualsieve._io.sheets.lexicon import fold_text, parse_keywords
from dualsieve._io.tables.headers import normalize_header, tokenize_header
from dualsieve._io.tables.vocabulary import AMBIGUOUS_SUMS, MEANS, SUMS
from dualsieve._runtime.types import Floats

UNAMBIGUOUS_SUM_LABELS = ("total", "totals", "sum", "grandtotal", "subtotal")
_SUMMARY_SYMBOLS = ("∑", "\N{GREEK SMALL LETTER SIGMA}", "⌀", "ø", "i alt")


class SummaryMatch(NamedTuple):
    role: str
    #: Whether a coincidental match is ruled out.
    is_certain: bool


def find_sum_labels(labels: Sequence[str]) -> set[int]:
    """Return the indices of the ``labels`` that contain a keyword for a sum or a mean."""
    text = fold_text("\n".join(labels))
    candidates = labels if any(word in text for word in [*parse_keywords(f"{SUMS} {MEANS}"), *_SUMMARY_SYMBOLS]) else []
    return {
        index
        for index, label in enumerate(candidates)
        if fold_text(label) in _SUMMARY_SYMBOLS or _find_summary_words(label)
    }


def is_ambiguous_sum_label(label: str) -> bool:
    """Return whether ``label`` has sum or mean keywords that are all also names, as in "Soma" and "Social media"."""
    words = _find_summary_words(label)
    return bool(words) and words.issubset(parse_keywords(AMBIGUOUS_SUMS))


def _find_summary_words(label: str) -> set[str]:
    """Return the sum and mean keywords in ``label``, or none for a formula such as "=SUM(A1)"."""
    return {normalize_header(label), *tokenize_header(label)} & set(
        parse_keywords("" if label.startswith("=") else f"{SUMS} {MEANS}")
    )


def find_summary_rows(
    values: Floats, candidate_rows: Iterable[int], labelled_rows: set[int], weakly_labelled_rows: Container[int] = ()
) -> dict[int, SummaryMatch]:
    """Return the rows that aggregate the rows since the previous summary, all rows above, or the rows below.

    Empty cells of ``values`` are NaN. Only ``candidate_rows`` and ``labelled_rows`` are tested. Small numbers can match
    by chance, so a match is certain only if its row is in ``labelled_rows`` or ``weakly_labelled_rows``, or if enough
    independent columns match.
    """
    amounts = np.nan_to_num(values, posinf=0.0, neginf=0.0)
    # ``prefix_sums[k]`` has two rows: each column's sum, and its number of finite cells, over the first k rows.
    prefix_sums = np.pad(np.stack([amounts, np.isfinite(values)], axis=1), ((1, 0), (0, 0), (0, 0))).cumsum(axis=0)
    summaries: dict[int, SummaryMatch] = {}
    summary_totals = np.zeros_like(prefix_sums[0])
    boundaries = np.array([*sorted(labelled_rows), len(values)])
    start = 0
    for index in sorted({*candidate_rows, *labelled_rows}):
        end = boundaries[np.searchsorted(boundaries, index, "right")]
        ranges = [
            (amounts[start:index], prefix_sums[index] - prefix_sums[start]),
            (amounts[:index], prefix_sums[index] - summary_totals),
            (amounts[index + 1 : end], prefix_sums[end] - prefix_sums[index + 1]),
        ]
        for addends, (column_sums, cell_counts) in ranges if index == 0 or index in labelled_rows else ranges[:2]:
            role = _match_summary(values[index], column_sums, cell_counts, index in labelled_rows)
            if role and (
                evidence := 1.0 if index in labelled_rows else _compute_evidence(values[index], addends, role)
            ):
                summaries[index] = SummaryMatch(role, evidence >= 1 or index in weakly_labelled_rows)
                break
        if index in summaries and summaries[index].is_certain:
            summary_totals += prefix_sums[index + 1] - prefix_sums[index]
            start = index + 1
    return summaries


def _match_summary(row: Floats, column_sums: Floats, cell_counts: Floats, is_labelled: bool) -> str | None:
    """Return "sums" or "means" if ``row`` equals that aggregate at its own decimal precision, or else ``None``."""
    is_filled = np.isfinite(row)
    if not cell_counts[is_filled].any() or (not is_labelled and (cell_counts[~is_filled] > 1).sum() > 1):
        return None
    row, column_sums, cell_counts = row[is_filled], column_sums[is_filled], cell_counts[is_filled]
    decimals = next((digits for digits in range(7) if (np.round(row, digits) == row).all()), 7)
    rounding = 0.5 * 10.0**-decimals if is_labelled or decimals else 0.0
    # The addends and the sum may each be rounded, and independent errors grow as the square root of their number.
    if np.allclose(row, column_sums, rtol=1e-9, atol=rounding * np.sqrt(cell_counts.max() + 1) if decimals else 0.0):
        return "sums"
    means = column_sums / np.maximum(cell_counts, 1)
    return "means" if cell_counts.max() > 1 and np.allclose(row, means, rtol=1e-9, atol=rounding) else None


def _compute_evidence(row: Floats, addends: Floats, role: str) -> float:
    """Return the number of independent matching columns, as a fraction of the number that rules out a coincidence."""
    row, addends = row[np.isfinite(row)], addends[:, np.isfinite(row)]
    is_informative = (np.count_nonzero(addends, axis=0) > 1) & (np.ptp(addends, axis=0) > 0)
    column_count = len(set(map(tuple, addends.T[is_informative])))
    if column_count < 2 or np.isin(addends, (0, row[0])).all():
        return 0.0
    # A coincidence is less likely for non-integer means of integers, and for sums of many or large addends.
    required_count = {
        "means": 2 if (addends % 1 == 0).all() and (row % 1).any() else 5,
        "sums": 2 if len(addends) > 2 or np.abs(row).min() >= 20 else 3,
    }[role]
    # Proportional columns and very small addends match too easily, so their evidence stays below 1.
    is_degenerate = np.linalg.matrix_rank(addends[:50, :50]) < 2 or np.abs(addends).max() <= 2
    return min(column_count / required_count, 0.9 if is_degenerate else 1.0)
