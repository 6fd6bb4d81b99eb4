"""The choices that solutions within a cutoff can select or omit, for exact filtering."""

from contextlib import suppress

import numpy as np

from dualsieve._engines.dag.labelling import tuning
from dualsieve._engines.dag.labelling.bidirectional import join_sweeps
from dualsieve._engines.dag.labelling.completion import CompletionBounds
from dualsieve._engines.dag.labelling.core_graph import CoreGraph, PathGraph
from dualsieve._engines.dag.labelling.sweep import Sweep
from dualsieve._engines.exact_solver import SearchAborted, Support, WorkLimit
from dualsieve._runtime.types import Bools, Ints


def compute_link_support(
    core: CoreGraph,
    completions: tuple[CompletionBounds, CompletionBounds],
    cutoff: float,
    max_bytes: float,
    params: tuning.LabellingParams,
    work_limit: WorkLimit,
) -> tuple[Bools, Bools]:
    """Run bidirectional sweeps with a growing beam while that costs less than one search per undecided link.

    ``completions`` contains the bounds of ``core`` and of ``core.reverse``. Return two masks: the links that are
    proven to lie on a path within ``cutoff``, and the links that may.
    """
    forward_bounds, backward_bounds = completions
    is_supported = np.zeros(len(core.links.tails), bool)
    beam_width = params.initial_filter_beam_width
    with suppress(SearchAborted):
        while True:
            start_work = work_limit.work
            # The two sweeps and their join share ``max_bytes``.
            forward = Sweep(core, forward_bounds, cutoff, beam_width, max_bytes / 3, params)
            backward = Sweep(core.reverse, backward_bounds, cutoff, beam_width, max_bytes / 3, params)
            forward.run(work_limit)
            backward.run(work_limit)
            is_matched = join_sweeps(forward, backward, cutoff, is_supported, work_limit)
            if min(forward.state.min_dropped_bound, backward.state.min_dropped_bound) > cutoff:
                return is_supported, is_matched
            next_round_work = tuning.FILTER_BEAM_GROWTH * (work_limit.work - start_work)
            if next_round_work > tuning.WORK_PER_CHOICE * np.count_nonzero(~is_supported):
                break
            beam_width *= tuning.FILTER_BEAM_GROWTH
    return is_supported, np.ones_like(is_supported)


def compute_choice_support(
    graph: PathGraph, core: CoreGraph, link_masks: tuple[Bools, Bools], choice_count: int
) -> Support:
    """Return the support of each choice, from the ``link_masks`` of ``compute_link_support``.

    ``core`` must contain every arc of every solution within the cutoff.
    """
    arcs, possible_arcs = (core.expand_links(np.flatnonzero(mask)) for mask in link_masks)
    can_select = _to_choice_mask(graph, arcs, choice_count)
    is_possible = _to_choice_mask(graph, possible_arcs, choice_count)
    empty_mask = np.zeros(choice_count, bool)
    if not link_masks[0].any():
        return Support(can_select, empty_mask, ~is_possible, empty_mask)
    if not (graph.tails < graph.heads).all():  # ``_find_bypassed_choices`` needs a topological numbering.
        return Support(can_select, ~is_possible, ~is_possible, empty_mask)
    is_avoidable = _find_bypassed_choices(graph, possible_arcs, choice_count)
    return Support(
        can_select,
        ~is_possible | _find_bypassed_choices(graph, arcs, choice_count),
        ~is_possible,
        is_possible & ~is_avoidable,
    )


def _to_choice_mask(graph: PathGraph, arcs: Ints, choice_count: int) -> Bools:
    mask = np.zeros(choice_count + 1, bool)
    mask[graph.choices[arcs]] = True
    return mask[:-1]


def _find_bypassed_choices(graph: PathGraph, arcs: Ints, choice_count: int) -> Bools:
    """Return the mask of choices that some path through one of ``arcs`` omits. Vertices are in topological order.

    Cut the order just after the last tail among a choice's arcs. All of them cross that cut, and a path crosses it only
    once. So a path through any other arc that crosses the cut omits the choice.
    """
    cuts = np.zeros(choice_count + 1, np.int32)
    np.maximum.at(cuts, graph.choices, graph.tails)
    out_degrees = np.bincount(graph.tails[arcs], minlength=graph.vertex_count)
    in_degrees = np.bincount(graph.heads[arcs], minlength=graph.vertex_count)
    arc_counts = np.bincount(graph.choices[arcs], minlength=choice_count + 1)
    return (np.cumsum(out_degrees - in_degrees)[cuts] > arc_counts)[:-1]
