"""Fallback from an engine-specific enumeration to generic k-best partitioning."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from dualsieve._engines.engine import Engine
from dualsieve._runtime.types import Ints


class CoreEngine(NamedTuple):
    """An engine restricted to the core ``choices``. It contains every solution with total at most ``threshold``."""

    engine: Engine
    choices: Ints
    threshold: float


@dataclass(eq=False)
class RankingFallback(Exception):
    """Raised by ``Engine.enumerate_solutions`` to stop early and leave the remaining solutions to partitioning.

    ``seen_solutions`` holds ``selected.tobytes()`` for each solution already yielded, so that it can be skipped.
    Partitioning processes the ``cores``, smallest first, and then the full engine.
    """

    seen_solutions: Collection[bytes] = ()
    cores: Iterable[CoreEngine] = ()
