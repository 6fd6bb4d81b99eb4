"""The public module name of classes and functions."""

from typing import TypeVar

_Named = TypeVar("_Named")


def public(definition: _Named) -> _Named:
    """Make ``definition`` appear as ``dualsieve.Name`` in tracebacks, ``help`` and pickles, wherever it is defined."""
    definition.__module__ = "dualsieve"
    return definition
