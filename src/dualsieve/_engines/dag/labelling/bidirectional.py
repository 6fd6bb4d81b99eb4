"""Bidirectional labelling (Righini and Salani, 2006) to find the links that lie on a path within the cutoff.

Forward labels are joined with backward labels at every link, not only at a midpoint. With cutoff 10, a forward label of
cost 4 and a link of cost 1 require a resource-feasible backward label of cost at most 5. If neither sweep dropped a
label, every path within the cutoff is dominated by a matched pair, so a link with no pair is on no such path. The worst
case per link is the product of its endpoints' label counts, but only a narrow range of costs can match.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.dag.labelling import tuning
from dualsieve._engines.dag.labelling.completion import CompletionBounds
from dualsieve._engines.dag.labelling.core_graph import Links
from dualsieve._engines.dag.labelling.labels import LabelPool, extend_label, find_cost_end
from dualsieve._engines.dag.labelling.sweep import Sweep
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes


class _SortedLabels(NamedTuple):
    """The labels of a sweep. Those at vertex v are ``order[starts[v]:starts[v + 1]]``, in increasing order of cost."""

    pool: LabelPool
    vertices: Nodes
    starts: Ints
    order: Ints
    #: A column of the costs of the labels in ``order``.
    costs: Floats


def join_sweeps(forward: Sweep, backward: Sweep, cutoff: float, is_supported: Bools, work_limit: WorkLimit) -> Bools:
    """Match the labels of two completed sweeps. May raise ``SearchAborted``.

    Set ``is_supported`` for each link that is found on a simple path within ``cutoff``. Return the mask of links at
    which a label pair matches, even if the joined path repeats a vertex.
    """
    core = forward.core
    sorted_labels = (_sort_labels(forward), _sort_labels(backward))
    is_matched = is_supported.copy()
    extended = LabelPool.allocate(1, core.links.weights.shape[1])
    # Empty for an acyclic core, in which every joined path is simple.
    visited = np.full(core.vertex_count if core.order is None else 0, -1)
    work_limit.add_work(20 * (forward.state.label_count + backward.state.label_count))
    link = label_offset = 0
    while link < len(is_supported):
        link, label_offset, work = _match_labels(
            core.links,
            forward.completion,
            cutoff,
            *sorted_labels,
            is_supported,
            is_matched,
            extended,
            visited,
            link,
            label_offset,
        )
        work_limit.add_work(work)
    return is_matched


def _sort_labels(sweep: Sweep) -> _SortedLabels:
    vertices = sweep.get_label_vertices()
    order = np.lexsort((sweep.pool.values[: len(vertices), 0], vertices))
    starts = np.append(0, np.cumsum(np.bincount(vertices, minlength=sweep.core.vertex_count)))
    return _SortedLabels(sweep.pool, vertices, starts, order, sweep.pool.values[order, :1])


@kernel
def _match_labels(
    links: Links,
    completion: CompletionBounds,
    cutoff: float,
    forward: _SortedLabels,
    backward: _SortedLabels,
    is_supported: Bools,
    is_matched: Bools,
    extended: LabelPool,
    visited: Ints,
    link: int,
    label_offset: int,
) -> tuple[int, int, int]:
    """Run one work slice, resuming at ``link`` after the first ``label_offset`` labels of its tail.

    Return the ``link`` and ``label_offset`` at which to resume, and the work done.
    """
    work = 0
    while link < len(links.tails) and work < tuning.SLICE_WORK:
        work += 2
        slot = forward.starts[links.tails[link]] + label_offset
        if is_supported[link] or slot == forward.starts[links.tails[link] + 1]:
            link += 1
            label_offset = 0
            continue
        label_offset += 1
        label = forward.order[slot]
        bound = extend_label(forward.pool, label, links, link, completion, cutoff, extended, 0)
        if bound > cutoff:
            continue
        cost = extended.values[0, 0]
        first = backward.starts[links.heads[link]]
        end = find_cost_end(backward.costs, first, backward.starts[links.heads[link] + 1], cost, cutoff)
        work += 8
        for other in range(end - 1, first - 1, -1):
            backward_label = backward.order[other]
            work += 1
            # No feasible completion has a total below ``bound``, and the remaining labels cost even less.
            if cost + backward.costs[other, 0] < bound:
                break
            if not _is_within_limits(extended, backward.pool, backward_label, completion.limits):
                continue
            is_matched[link] = True
            work += len(visited) // 16
            if not len(visited) or _are_disjoint(forward, label, backward, backward_label, visited):
                is_supported[link] = True
                break
    return link, label_offset, work


@subroutine_without_refcounts
def _is_within_limits(extended: LabelPool, pool: LabelPool, backward_label: int, limits: Floats) -> bool:
    is_feasible = True
    for resource in range(len(limits)):
        is_feasible &= extended.values[0, resource + 1] + pool.values[backward_label, resource + 1] <= limits[resource]
    return is_feasible


@subroutine_without_refcounts
def _are_disjoint(
    forward: _SortedLabels, label: int, backward: _SortedLabels, backward_label: int, visited: Ints
) -> bool:
    """Return whether the paths of ``label`` and ``backward_label`` are vertex-disjoint.

    ``visited[v] == label`` only if the path of ``label`` visits v, so ``visited`` never needs clearing.
    """
    ancestor = label
    while ancestor >= 0:
        visited[forward.vertices[ancestor]] = label
        ancestor = forward.pool.parents[ancestor]
    while backward_label >= 0:
        if visited[backward.vertices[backward_label]] == label:
            return False
        backward_label = backward.pool.parents[backward_label]
    return True
