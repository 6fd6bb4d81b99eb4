"""The structure of a bipartite b-matching, as plain data."""

from typing import NamedTuple

from dualsieve._model.pairs import Pairs
from dualsieve._runtime.types import Floats


class PairCounts(NamedTuple):
    """The ``pairs`` of a matrix, and the lower and upper counts of selected pairs in each row and each column."""

    pairs: Pairs
    rows: tuple[Floats, Floats]
    columns: tuple[Floats, Floats]
