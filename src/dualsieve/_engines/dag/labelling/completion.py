"""Completion bounds: lower bounds on the cost and resource usage from each vertex of a core to the sink.

They come from Lagrangian relaxation, as in Beasley and Christofides (1989). Any multipliers m >= 0 bound the total
of a path that reaches v with a given cost and usage:

    total >= cost + m.(usage - limits) + the minimum Lagrangian cost from v to the sink.

The optimal multipliers for the complete path are rarely optimal for a label with unusually high or low usage. So each
multiplier is also perturbed in both directions, by steps proportional to the gap, and a label's bound is the maximum
over all vectors. Each multiplier vector takes one backward pass, O(E), or with cycles one search, O(E log V).
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.dag.labelling import tuning
from dualsieve._engines.dag.labelling.core_graph import CoreGraph, Links
from dualsieve._engines.dag.labelling.resources import Resources
from dualsieve._engines.graph.dijkstra import compute_nearest_target_distances
from dualsieve._engines.graph.structures import InEdges
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.tolerance import compute_tolerance
from dualsieve._runtime.types import Floats, Ints


class CompletionBounds(NamedTuple):
    """Two-dimensional arrays have one row per vertex, except ``multipliers``, which has one per multiplier vector."""

    limits: Floats
    #: Minimum usage of each resource from the vertex to the sink.
    min_usage: Floats
    multipliers: Floats
    #: Added to ``cost + multipliers @ usage``, a lower bound on the total.
    cost_to_go: Floats
    #: Usage from which a typical low-cost completion exactly meets ``limits``. Used only to break ties in the beam.
    target_usage: Floats
    #: By resource: the beam's penalty per unit above and below ``target_usage``.
    excess_penalties: Floats
    deficit_penalties: Floats


def count_max_passes(resources: Resources) -> int:
    """Return the maximum number of backward passes for the completion bounds. Each pass fills one column."""
    # The last step size adds up to two vectors per resource, and ``min_usage`` has one column per resource.
    return tuning.TARGET_VECTOR_COUNT + 4 * len(resources.limits) + 2


def compute_completion_bounds(core: CoreGraph, resources: Resources, gap: float) -> CompletionBounds:
    """Return the completion bounds of ``core``.

    ``gap`` estimates how far the totals of the relevant paths exceed the Lagrangian bound. It affects only the
    tightness of the completion bounds.
    """
    links = core.links
    usage = np.ascontiguousarray(links.weights[:, 1:])
    min_usage = _compute_sink_distances(core, usage)
    detours = _compute_mean_detours(links, usage, min_usage)
    multipliers = _build_perturbed_multipliers(resources.multipliers, gap / detours)
    lagrangian_costs = links.weights[:, :1] + usage @ multipliers.T
    cost_to_go = _compute_sink_distances(core, lagrangian_costs)

    magnitudes = core.magnitudes[1:] + np.abs(resources.limits)
    relative_error = compute_tolerance(1.0, core.max_term_count + len(resources.limits) + 4)
    target_usage = np.zeros(min_usage.shape)
    excess_penalties = np.zeros(len(detours))
    if core.order is not None:
        _compute_mean_usage(
            links,
            core.order,
            lagrangian_costs[:, 0].copy(),
            cost_to_go[:, 0].copy(),
            tuning.TIE_FRACTION * gap,
            target_usage,
        )
        target_usage = resources.limits - target_usage
        excess_penalties = tuning.TIE_FRACTION * gap / detours
    # Subtract the constant term of the Lagrangian, and a rounding margin.
    cost_to_go -= multipliers @ resources.limits + relative_error * (core.magnitudes[0] + multipliers @ magnitudes)
    deficit_penalties = np.where(resources.multipliers > 0, excess_penalties, 0.0)
    return CompletionBounds(
        resources.limits, min_usage, multipliers, cost_to_go, target_usage, excess_penalties, deficit_penalties
    )


def _build_perturbed_multipliers(multipliers: Floats, step_units: Floats) -> Floats:
    """Return ``multipliers``, the zero vector, and the perturbations of one multiplier at a time, as rows."""
    vectors = [multipliers[None], np.zeros((1, len(multipliers)))]
    for step in tuning.MULTIPLIER_STEPS:
        if sum(map(len, vectors)) < tuning.TARGET_VECTOR_COUNT:
            perturbations = np.diag(step * step_units)
            vectors.append(multipliers + perturbations)
            vectors.append(np.maximum(multipliers - perturbations[multipliers > 0], 0.0))
    return np.vstack(vectors)


def _compute_mean_detours(links: Links, usage: Floats, min_usage: Floats) -> Floats:
    """Return each resource's mean usage above the minimum, over the links that exceed the minimum."""
    reaches_sink = np.isfinite(min_usage[links.heads, :1]).all(axis=1)
    excess = np.abs(usage[reaches_sink] + min_usage[links.heads[reaches_sink]] - min_usage[links.tails[reaches_sink]])
    means = excess.sum(axis=0) / np.maximum(np.count_nonzero(excess, axis=0), 1)
    return np.where(means > 0, means, 1.0)


def _compute_sink_distances(core: CoreGraph, weights: Floats) -> Floats:
    """Return a lower bound on the distance to the sink, by vertex and column of ``weights``. Exact if acyclic."""
    links = core.links
    distances = np.full((core.vertex_count, weights.shape[1]), np.inf)
    if core.order is not None:
        distances[core.sink] = 0.0
        _run_backward_pass(links, core.order, weights, distances)
        return distances
    for column, column_weights in enumerate(weights.T):
        graph = InEdges(links.starts, links.tails, np.maximum(column_weights, 0.0))
        distances[:, column] = compute_nearest_target_distances(graph, np.array([core.sink]))
        if column_weights.min() < 0:  # A simple path leaves each vertex at most once.
            min_out_weights = np.zeros(core.vertex_count)
            np.minimum.at(min_out_weights, links.tails, column_weights)
            distances[:, column] += min_out_weights.sum()
    distances[core.sink] = 0.0
    return distances


@kernel
def _run_backward_pass(links: Links, order: Ints, weights: Floats, distances: Floats) -> None:
    for order_index in range(len(order) - 1, -1, -1):
        head = order[order_index]
        for link in range(links.starts[head], links.starts[head + 1]):
            tail = links.tails[link]
            for column in range(weights.shape[1]):
                distances[tail, column] = min(distances[tail, column], weights[link, column] + distances[head, column])


@kernel
def _compute_mean_usage(
    links: Links, order: Ints, lagrangian_costs: Floats, cost_to_go: Floats, tolerance: float, means: Floats
) -> None:
    """Set ``means`` to the mean usage of a random walk to the sink over links within ``tolerance`` of optimal."""
    successor_counts = np.zeros(len(order))
    for order_index in range(len(order) - 1, -1, -1):
        head = order[order_index]
        for resource in range(means.shape[1]):
            means[head, resource] /= max(successor_counts[head], 1.0)
        for link in range(links.starts[head], links.starts[head + 1]):
            tail = links.tails[link]
            if lagrangian_costs[link] + cost_to_go[head] <= cost_to_go[tail] + tolerance:
                successor_counts[tail] += 1.0
                for resource in range(means.shape[1]):
                    means[tail, resource] += links.weights[link, resource + 1] + means[head, resource]
