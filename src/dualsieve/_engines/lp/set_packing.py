"""The clique formulation of a stable set: at most one vertex from each clique."""

from typing import Any

import numpy as np

from dualsieve._engines.lp.formulation import Structure, build_set_matrix
from dualsieve._model.linear_rows import LinearRows


def build_packing_structure(
    cliques: Any, members: Any, clique_count: int, column_count: int, is_ideal: bool
) -> Structure:
    """Build the structure with the cliques as both rows and incompatible sets. They must cover every vertex."""
    matrix = build_set_matrix(cliques, members, clique_count, column_count)
    return Structure(LinearRows(matrix, np.full(clique_count, -np.inf), np.ones(clique_count)), matrix, is_ideal)


def build_clique_structure(starts: Any, members: Any, column_count: int, is_ideal: bool) -> Structure:
    """Like ``build_packing_structure``, where clique k is ``members[starts[k]:starts[k + 1]]``."""
    clique_count = len(starts) - 1
    return build_packing_structure(
        np.repeat(np.arange(clique_count), np.diff(starts)), members, clique_count, column_count, is_ideal
    )
