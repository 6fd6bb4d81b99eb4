"""The section headings of an LP file, distinguished from columns and rows of the same name."""

import re
from collections.abc import Container

from dualsieve._runtime.errors import InvalidInput

UNSUPPORTED = {
    "general_constraints": "general constraints",
    "lazy": "lazy constraints",
    "cuts": "user cuts",
    "sos": "SOS constraints",
    "piecewise": "piecewise-linear terms",
    "scenario": "scenarios",
}
_SPELLINGS = {
    "minimize": r"minimi[sz]e|minimum|min",
    "maximize": r"maximi[sz]e|maximum|max",
    "constraints": r"subject[ \t]+to(?:[ \t]*:)?|such[ \t]+that(?:[ \t]*:)?|s\.t\.|st\.?",
    "general_constraints": r"general[ \t]+(?:constraints?|constrs?)|gencons",
    "lazy": r"lazy[ \t]+constraints",
    "cuts": r"user[ \t]+cuts",
    "bounds": r"bounds?",
    "binary": r"binary|binaries|bin",
    "integer": r"generals?|gen|integers?",
    "semi": r"semi[- ]?continuous|semis?",
    "semi_integer": r"semi-integers?",
    "sos": r"sos[12]?",
    "piecewise": r"pwlobj|pwl",
    "scenario": r"scenario",
    "end": r"end",
}
_GROUPS = "|".join(f"(?P<{kind}>{spellings})" for kind, spellings in _SPELLINGS.items())
#: ``lastgroup`` of a match is its key in ``_SPELLINGS``.
_HEADING = re.compile(rf"\n(?P<indent>[ \t]*+)(?:{_GROUPS})(?!\S)(?![ \t]*:)", re.IGNORECASE)
#: An operator or "free" after a word, which indicates that the word is a column.
_OPERATOR_FOLLOWS = re.compile(r"[ \t]*(?:[-+<>=]|free[ \t]*\n)|\s*[<>=]", re.IGNORECASE)
#: A bound that starts with a sign, as in "Bounds -5 <= x", where the sign is not an operator.
_BOUND_FOLLOWS = re.compile(r"[ \t]*[-+][ \t]*(?:[\d.]+|inf\w*)[ \t]*[<>=]+[ \t]*[^-+\d\s.]", re.IGNORECASE)
_LAST_LINE = re.compile(r".*+\s*+\Z")
#: A line break, any blank lines, and then an indent that exceeds the margin.
_INDENTED_LINE = r"\n(?:[ \t]*\n)*+[ \t]{{{margin}}}[ \t]"
OBJECTIVES = ("minimize", "maximize")


class Headings:
    """A heading starts a line. If a column has the same spelling, indentation and letter case decide."""

    def __init__(self, text: str, columns: Container[str]) -> None:
        """``text`` starts with a newline. ``columns`` grows as the file is parsed."""
        self._text = text
        self._columns = columns
        self._candidates = {match.end("indent"): match for match in _HEADING.finditer(text)}
        #: The indent of the first heading.
        self._margin = next((len(match["indent"]) for match in self._candidates.values()), 0)
        #: The headings that the parser has consumed.
        self.history: list[re.Match[str]] = []

    def get_heading(self, position: int) -> re.Match[str] | None:
        candidate = self._candidates.get(position)
        return candidate if candidate and (not self.history or self._is_heading(candidate)) else None

    def find_heading_like_words(self) -> list[str]:
        """Return the words, other than headings, that are alone on an unindented line above an indented one."""
        indented_line = _INDENTED_LINE.format(margin=self._margin)
        words = re.findall(rf"\n[ \t]{{0,{self._margin}}}+(\S++)[ \t]*+(?={indented_line})", self._text)
        return [word for word in words if not _HEADING.match(f"\n{word}")]

    def _is_heading(self, candidate: re.Match[str]) -> bool:
        first_heading = self.history[0]
        section, word = candidate.lastgroup, candidate[0].strip()
        in_objective = self.history[-1].lastgroup in OBJECTIVES
        is_unindented = len(candidate["indent"]) <= self._margin
        if in_objective and section == "constraints" and word not in self._columns:
            return True
        if _OPERATOR_FOLLOWS.match(self._text, candidate.end()):
            return section == "bounds" and bool(_BOUND_FOLLOWS.match(self._text, candidate.end()))
        if word not in self._columns:
            return is_unindented or not in_objective or section in ("bounds", "end")
        if section == "end" and _LAST_LINE.match(self._text, candidate.end()):
            return True
        precedes_indented_line = re.compile(".*+" + _INDENTED_LINE.format(margin=self._margin))
        if is_unindented and any(
            precedes_indented_line.match(self._text, heading.end()) for heading in (first_heading, candidate)
        ):
            return True
        if is_unindented and (word.islower(), word.isupper()) == (
            first_heading[0].islower(),
            first_heading[0].isupper(),
        ):
            raise InvalidInput(f'"{word}" may be a heading or the column of that name; indent the column')
        return False
