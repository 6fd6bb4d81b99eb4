"""Project schedules by the critical path method."""

import numpy as np

from dualsieve._constraints.dag_path import DagPath
from dualsieve._constraints.vertex_splitting import get_dag_choices
from dualsieve._engines.dag.passes import LayerArcs, run_forward_pass
from dualsieve._runtime.types import AnyArray, Floats, Nodes


def compute_schedule(path: DagPath, durations: AnyArray) -> dict[str, AnyArray]:
    """Return each task's duration, earliest start, latest start, total float and critical flag.

    The critical path method takes one forward and one backward pass, in O(V + E log E).
    """
    dag = get_dag_choices(path).dag
    engine = path.view.engine
    costs = engine.costs[dag.sorted_arcs]
    last_position = len(dag.sorted_vertices) - 1
    source, sink = dag.terminal_positions[:2].tolist()
    from_source, to_sink = np.full((2, dag.vertex_count), np.inf)
    from_source[dag.sorted_vertices] = _compute_distances(
        last_position + 1, dag.tail_positions, dag.head_positions, costs, source
    )
    # The backward pass is a forward pass on the reversed arcs, with the topological positions mirrored.
    to_sink[dag.sorted_vertices] = _compute_distances(
        last_position + 1,
        last_position - dag.head_positions,
        last_position - dag.tail_positions,
        costs,
        last_position - sink,
    )[::-1]
    optimum = from_source[dag.terminals[1]]
    from_source = from_source[: len(durations)]
    to_sink = to_sink[: len(durations)]
    critical = from_source + to_sink <= engine.loosen_bound(optimum, 0.0)
    slack = np.where(critical, 0.0, from_source + to_sink - optimum)
    units = path.view.units
    return {
        "duration": durations,
        "earliest_start": units.to_user_units(from_source.copy()),
        "latest_start": units.to_user_units(np.where(critical, from_source, optimum - to_sink)),
        "float": slack / units.scale,
        "critical": critical,
    }


def _compute_distances(vertex_count: int, tails: Nodes, heads: Nodes, costs: Floats, source: int) -> Floats:
    order = np.argsort(tails, kind="stable")
    distances = np.full(vertex_count, np.inf)
    distances[source] = 0.0
    run_forward_pass(
        LayerArcs(tails[order], heads[order], np.arange(len(order), dtype=np.int32)), costs[order], distances
    )
    return distances
