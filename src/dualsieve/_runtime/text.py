"""Formatting of numbers, labels and lists for messages."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

#: Control characters, line separators, bidirectional overrides and lone surrogates.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MAX_CANDIDATE_COUNT = 20_000
_MAX_LABEL_LENGTH = 60


def format_number(value: float) -> str:
    """Format ``value`` with 12 significant digits and at least three decimals of precision: ``12``, not ``12.0``."""
    if abs(value) <= 2**53 and value == int(value):
        return f"{value + 0.0:.0f}"
    return repr(round(float(value), 3)) if 1e9 <= abs(value) <= 2**53 else f"{value:.12g}"


def format_count(count: Any, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def format_list(items: Iterable[object], count: int, separator: str = ", ") -> str:
    """Join the first 10 of ``items``, and append the total ``count`` if any are omitted."""
    texts = [str(item) for item in islice(items, 10)]
    if count > len(texts):
        texts.append(f"... ({count:,} in all)")
    return separator.join(texts)


def escape_control_characters(text: str) -> str:
    """Escape the control characters in user-supplied ``text``, so that a terminal does not interpret them."""
    return _CONTROL_CHARACTERS.sub(lambda match: ascii(match[0])[1:-1], text)


def format_label(label: object) -> str:
    """Format a label or cell value for a message, escaped and truncated to 60 characters."""
    text = escape_control_characters(str(label)[: _MAX_LABEL_LENGTH + 1])
    return text if len(text) <= _MAX_LABEL_LENGTH else text[: _MAX_LABEL_LENGTH - len("...")] + "..."


def suggest_label(label: object, candidates: Iterable[object]) -> str:
    """Return a "did you mean" suffix with the closest match to ``label`` in ``candidates``, or "" if none is close."""
    from difflib import get_close_matches

    query = str(label)[:_MAX_LABEL_LENGTH].casefold()
    names = {str(name)[:_MAX_LABEL_LENGTH].casefold(): name for name in islice(candidates, _MAX_CANDIDATE_COUNT)}
    matches = get_close_matches(query, names, 1)
    if not matches and len(query) > 1:
        matches = [name for name in names if query in name]
    return f'; did you mean "{format_label(names[matches[0]])}"?' if matches else ""
