"""The exact best total with each choice forced or banned, and arc-consistency under a bound.

Implements Claus, Cambazard, Apeloig and Hoppenot, "Arc-consistency with linear programming reduced costs
(applied to stable set in chordal graphs)". Names load on first use, so importing the package is instant.
"""

from importlib.util import find_spec as _find_spec

import lazy_loader as _lazy_loader

__version__ = "0.4.0"

# The public names are listed once, in __init__.pyi.
_load, _, _names = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    value = _list_available_names() if name == "__all__" else _load(name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*_list_available_names(), "__version__"]


def _list_available_names() -> list[str]:
    """Return the public names, without ``CpSolver`` if OR-Tools is missing, so that ``import *`` still works."""
    return [name for name in _names if name != "CpSolver" or _find_spec("ortools") is not None]
