"""The ideal formulation of ``Regular``: a unit flow on the layered graph, with each choice the sum of its arcs."""

import numpy as np
from scipy.sparse import vstack

from dualsieve._engines.dag.passes import LayerArcs
from dualsieve._engines.lp.formulation import Structure, build_set_matrix
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.types import Bools


def build_layered_structure(arcs: LayerArcs, shape: tuple[int, int], start: int, accepting: Bools) -> Structure:
    """Return the structure. Its columns are the choices, then the arcs; its sets are the positions, then the layers.

    The rows are: one value per position, flow conservation per state and layer, and each choice as the sum of its arcs.
    """
    length, value_count = shape
    state_count = len(accepting)
    choice_count = length * value_count
    arc_count = arcs.repeat_count * len(arcs.tails)
    vertex_count = (length + 1) * state_count
    require_memory(600 * arc_count, f"a linear program of {arc_count:,} arcs")  # Estimated bytes per arc.
    column_count = choice_count + arc_count
    arcs = arcs.unroll()
    layers = arcs.tails // state_count
    choice_columns = np.arange(choice_count)
    arc_columns = choice_count + np.arange(arc_count)
    leaving, entering = (
        build_set_matrix(ends, arc_columns, vertex_count, column_count) for ends in (arcs.tails, arcs.heads)
    )
    choice_arcs = build_set_matrix(arcs.choices, arc_columns, choice_count, column_count)
    position_rows = build_set_matrix(choice_columns // max(value_count, 1), choice_columns, length, column_count)
    upper = np.concatenate([np.ones(length), np.arange(vertex_count) == start, np.zeros(choice_count)])
    lower = upper.copy()
    # The flow may end at an accepting state of the last layer, whose net outflow is then -1.
    lower[length + vertex_count - state_count + np.flatnonzero(accepting)] -= 1
    system = LinearRows(
        vstack(
            [
                position_rows,
                leaving - entering,
                build_set_matrix(choice_columns, choice_columns, choice_count, column_count) - choice_arcs,
            ]
        ),
        lower,
        upper,
    )
    return Structure(
        system, vstack([position_rows, build_set_matrix(layers, arc_columns, length, column_count)], format="csr")
    )
