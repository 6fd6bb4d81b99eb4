"""Rules for names that HiGHS, SCIP and CBC all accept, and replacement of invalid names."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple


class NameRules(NamedTuple):
    #: A character that no name may contain.
    forbidden: re.Pattern[str]
    #: A prefix or a complete name that a solver parses as another token.
    reserved: re.Pattern[str]
    max_bytes: int


_LP_KEYWORDS = (
    r"min|max|m(?:in|ax)im(?:i[sz]e|um)|subject|such|st\.?|s\.t\.|bounds?|bin|binary|binaries|gen|generals?|int|"
    r"integers?|semis?|semicontinuous|sos[12]?|end|free|inf|infinity|nan|lazy|user|gencons|pwl|pwlobj|scenario"
)
LP = NameRules(
    forbidden=re.compile(r"[^A-Za-z0-9!\"#$%&(),./;?@_'`{|}~]"),
    reserved=re.compile(rf"[0-9./]|,[0-9]|(?:{_LP_KEYWORDS})$", re.IGNORECASE),
    max_bytes=255,
)
#: HiGHS parses a column named like a section as that section, and a long name overflows a buffer in CBC.
MPS_COLUMNS = NameRules(
    forbidden=re.compile(r"[\s\x00-\x1f\x7f]"),
    reserved=re.compile(r"\$|(?:[-+]|'MARKER'|name|objsense|qsection|qcmatrix|csection)$", re.IGNORECASE),
    max_bytes=150,
)
MPS_ROWS = MPS_COLUMNS._replace(reserved=re.compile(r"\$|(?:[-+]|'MARKER')$", re.IGNORECASE))
#: The bytes reserved for the numeric suffix that distinguishes equal replacements.
_SUFFIX_BYTES = 12


class NameGenerator:
    """Creates unique names in constant amortised time."""

    def __init__(self, existing: Iterable[str]) -> None:
        self._existing = set(existing)
        self._last_suffix: dict[str, int] = {}

    def create_name(self, stem: str) -> str:
        name = stem
        while name in self._existing:
            self._last_suffix[stem] = self._last_suffix.get(stem, 1) + 1
            name = f"{stem}_{self._last_suffix[stem]}"
        self._existing.add(name)
        return name


def sanitize_names(names: list[str], rules: NameRules, default_stem: str) -> list[str]:
    """Return distinct names that satisfy ``rules``. The first occurrence of a valid name is kept."""
    generator = NameGenerator(names)
    sanitized: dict[str, None] = {}
    for index, name in enumerate(names):
        is_invalid = rules.forbidden.search(name) or rules.reserved.match(name) or len(name.encode()) > rules.max_bytes
        if is_invalid or not name or name in sanitized:
            name = generator.create_name(_sanitize_name(name, rules) if name else f"{default_stem}{index}")
        sanitized[name] = None
    return list(sanitized)


def _sanitize_name(name: str, rules: NameRules) -> str:
    def replace_character(match: re.Match[str]) -> str:
        unaccented = unicodedata.normalize("NFD", match[0])[0]
        return {"[": "(", "]": ")"}.get(match[0], "_" if rules.forbidden.match(unaccented) else unaccented)

    name = rules.forbidden.sub(replace_character, name)
    name = name.encode()[: rules.max_bytes - _SUFFIX_BYTES].decode(errors="ignore")
    return f"_{name}" if rules.reserved.match(name) else name
