"""The objective sense: from the file, from the caller, or by the MPS convention of minimising."""

import re

from dualsieve._io.models.builder import LinearModelBuilder
from dualsieve._io.models.glpk import MPS_HEADER
from dualsieve._runtime.errors import InvalidInput

_PULP_SENSE = re.compile(r"^\*[ \t]*SENSE:[ \t]*(Max|Min)", re.IGNORECASE | re.MULTILINE)
#: CPLEX writes a maximisation as the minimisation of the negated objective.
_CPLEX_HEADER = re.compile(r"^\* ENCODING=", re.MULTILINE)
#: Any other comment that names the sense does not say whether the objective was negated.
_MAXIMIZE_COMMENT = re.compile(r"sense[^\w\n]*+max|^[^\w\n]*+max(?:imi[sz]\w+)?[^\w\n]*$", re.IGNORECASE | re.MULTILINE)
_SENSE_OPTIONS_HINT = "give --maximize or --minimize (in Python, maximize=True or False)"


def resolve_sense(stated: bool | None, requested: bool | None) -> bool:
    """Return whether to maximise. ``requested`` applies if ``stated`` is None, and must not contradict it."""
    if stated is not None and requested not in (None, stated):
        flag, sense = ("--minimize", "maximises") if stated else ("--maximize", "minimises")
        raise InvalidInput(f"{flag} (maximize={requested}) contradicts the model, which states that it {sense}")
    return bool(stated or requested)


def read_sense_comments(comments: str, builder: LinearModelBuilder, requested: bool | None) -> None:
    """Infer the sense of an MPS file without OBJSENSE from ``comments``. Raise ``InvalidInput`` if it is ambiguous."""
    if sense := _PULP_SENSE.search(comments):
        builder.maximize = sense[1].lower() == "max"
        if builder.maximize:
            builder.notes.append("maximising, as the comment *SENSE:Maximize says")
    elif requested and _CPLEX_HEADER.search(comments):
        raise InvalidInput("CPLEX negates a maximised objective in MPS: omit --maximize, and negate the cutoff")
    elif requested is None and MPS_HEADER.search(comments):
        raise InvalidInput(f"GLPK wrote this MPS file, and writes no objective sense: {_SENSE_OPTIONS_HINT}")
    elif requested is None and _MAXIMIZE_COMMENT.search(comments):
        raise InvalidInput(
            f"the file has no OBJSENSE section, but its header mentions maximising: {_SENSE_OPTIONS_HINT}"
        )
