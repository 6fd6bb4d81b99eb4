"""Vertex splitting: each vertex becomes a zero-cost arc, and thus a choice. These arcs precede the original arcs."""

import numpy as np

from dualsieve._constraints.choices.arcs import DagChoices
from dualsieve._constraints.dag_path import DagPath
from dualsieve._constraints.view import View
from dualsieve._runtime.memory import require_memory


def get_dag_choices(path: DagPath) -> DagChoices:
    choices = path.view.choices
    assert isinstance(choices, DagChoices)
    return choices


def split_vertices(path: DagPath) -> DagPath:
    """Replace each vertex v by the arc from 2v to 2v + 1. Side constraints are copied; required arcs are not."""
    arcs = get_dag_choices(path)
    vertex_count = len(arcs.vertices)
    require_memory(200 * vertex_count, f"a choice for each of {vertex_count:,} vertices")
    entry_vertices = 2 * np.arange(vertex_count)
    tails = np.append(entry_vertices, 2 * arcs.tails + np.int64(1))
    heads = np.append(entry_vertices + 1, 2 * arcs.heads)
    costs = np.append(np.zeros(vertex_count), path.costs)
    source, sink, *stops = (2 * arcs.stops).tolist()
    labels = arcs.vertices[np.arange(2 * vertex_count) // 2]
    split_path = DagPath(tails, heads, costs, source, sink + 1, through=stops, maximize=path.maximize, labels=labels)
    split_path.view = split_path.view.with_engine(split_path.view.engine.with_params(path.view.engine.params))
    if path.view.limit_specs:
        split_path.view = _copy_side_constraints(split_path.view, path.view, vertex_count)
    return split_path


def _copy_side_constraints(view: View, original: View, vertex_count: int) -> View:
    """Copy the side constraints of ``original`` to ``view``.

    The first ``vertex_count`` choices get zero coefficients, so activities and their rounding are unchanged.
    """
    from dualsieve._search.side_constraints.engine import add_side_constraints

    side_engine = original.engine
    rows = side_engine.side_rows
    if rows.is_dense:
        coefficients = np.pad(rows.matrix, ((0, 0), (vertex_count, 0)))
    else:
        from scipy.sparse import csc_array, hstack

        coefficients = hstack([csc_array((len(rows.lower), vertex_count)), rows.matrix], format="csc")
    units = original.units  # Penalties may have made the units finer than the costs need.
    base_engine = view.engine.with_costs(np.append(np.zeros(vertex_count), side_engine.costs), side_engine.is_integral)
    engine = add_side_constraints(
        base_engine, rows._replace(matrix=coefficients), side_engine.limit_specs, units.sign / units.scale
    )
    return View(engine, view.choices, units, view.original_costs)
