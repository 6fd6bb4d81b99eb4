"""The exception for ambiguous input, and the candidate readings that resolve it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from dualsieve._runtime.errors import InvalidInput


class Reading(NamedTuple):
    """One candidate interpretation of an ambiguous input."""

    #: User-facing description of this reading.
    description: str
    #: Reader keyword arguments that select this reading. ``roles``, ``row_roles`` and lists extend existing values.
    keywords: Mapping[str, Any]


#: Accepts suspicious input literally; the only alternative is to edit the file.
LITERAL_READING = Reading("it is meant as written", {"literal": True})


class Ambiguity(InvalidInput):
    """Raised by a reader and caught by ``load_file``, which reloads the file under each of ``readings``.

    If all readings give the same optimal solution, the first is used. An ambiguity with one reading is always reported.
    """

    def __init__(self, question: str, readings: Sequence[Reading]) -> None:
        super().__init__(question)
        self.readings = readings
