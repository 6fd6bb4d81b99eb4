"""Parsing of the count options, and substitution of their flags for keywords in the library's error messages."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dualsieve._cli.options import parse_number_option
from dualsieve._runtime.errors import Infeasible, InvalidInput
from dualsieve._runtime.text import format_label

_KEYWORD_PATTERN = r"(row_lower|row_upper|lower|upper|capacity)"
#: The hint that ends a library error message. It contains no user labels, so its keywords can be replaced safely.
_HINT_PATTERN = re.compile(r"; (?:raise|reduce|let rows|allow more) [a-z_=0, ]+\Z")
#: A keyword in ": KEYWORD has shape" or "for the KEYWORD count". The context distinguishes it from a user label.
_SUBJECT_PATTERN = re.compile(rf"(?<=: ){_KEYWORD_PATTERN}(?= has shape )|(?<=for the )(row_lower|row_upper)(?= count)")


def to_flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def parse_counts(texts: list[str], flag: str) -> Any:
    """Parse ``texts`` as one count, a list of counts, or a mapping from label to count."""
    parts = [part.rpartition("=") for text in texts for part in text.split(",")]
    counts = [_parse_count(count, flag) for _, _, count in parts]
    labels = [label.strip() for label, _, _ in parts]
    if not any(labels) and len(texts) == 1:
        return counts if len(counts) > 1 else counts[0]
    if not any(labels) and len(set(texts)) == 1:
        return parse_counts(texts[:1], flag)
    # A label may repeat only with the same count.
    if not all(labels) or len(set(labels)) < len(set(zip(labels, counts, strict=True))):
        raise InvalidInput(f"{flag} gives more than one count for a label; write LABEL=COUNT once for each")
    return dict(zip(labels, counts, strict=True))


def _parse_count(text: str, flag: str) -> float:
    count = parse_number_option(text, flag, ", a list of them, or LABEL=COUNT pairs")
    is_unlimited = count == math.inf and not flag.endswith("lower")
    if not (is_unlimited or (count >= 0 and count.is_integer())):
        raise InvalidInput(f"{flag} is {format_label(text.strip())}, not a whole number from 0")
    return count


@contextmanager
def translate_keywords_to_flags() -> Iterator[None]:
    """Replace Python keyword names by command-line flags in errors about counts."""
    try:
        yield
    except Infeasible as error:
        error.args = (_HINT_PATTERN.sub(_rewrite_hint, str(error)),)
        raise
    except InvalidInput as error:
        if _SUBJECT_PATTERN.search(str(error)):
            error.args = (_SUBJECT_PATTERN.sub(lambda keyword: to_flag(keyword[0]), str(error)),)
        raise


def _rewrite_hint(hint: re.Match[str]) -> str:
    text = hint[0].replace("row_lower=0", "--partial")
    return re.sub(_KEYWORD_PATTERN, lambda keyword: to_flag(keyword[0]), text).replace("=", " ")
