"""Maximum-weight stable set by Frank's algorithm, and all exact reduced costs from one additional pass.

Vertices are positions in a perfect elimination order. The forward phase marks a vertex red if its residual weight is
positive, and subtracts that weight from its later neighbours. The backward phase selects a red vertex (marks it blue)
if no neighbour is selected. On the path a - b - c with weights 2, 3, 2 the residual weights are 2, 1, 1, and c and a
are selected. See Frank, "Some polynomial algorithms for certain graphs and hypergraphs".

Claus, Cambazard, Apeloig and Hoppenot repeat this for each maximal clique, as ``clique_filtering`` does. Here one
top-down pass over the elimination tree suffices. The loss from forcing or banning a vertex is the magnitude of its
residual weight, if the sign opposes that decision, plus the minimum loss with all its later neighbours banned, which is
computed at its parent. The time is O(V + E), times the logarithm of the maximum clique size in the worst case.
"""

import numpy as np

from dualsieve._engines.chordal.elimination import Adjacency
from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes


@kernel
def run_forward_phase(starts: Ints, later: Nodes, residual: Floats, count: int) -> None:
    """Convert the first ``count`` weights to residual weights w', which are positive at red vertices."""
    for vertex in range(count):
        if residual[vertex] > 0:
            for slot in range(starts[vertex], starts[vertex + 1]):
                residual[later[slot]] -= residual[vertex]


@kernel
def run_backward_phase(starts: Ints, later: Nodes, residual: Floats, is_selected: Bools) -> None:
    """Select (mark blue) each red vertex that has no blue neighbour."""
    for vertex in range(len(residual) - 1, -1, -1):
        is_blue = residual[vertex] > 0
        for slot in range(starts[vertex], starts[vertex + 1]):
            is_blue &= not is_selected[later[slot]]
        is_selected[vertex] = is_blue


def compute_losses(later: Adjacency, children: Adjacency, residual: Floats) -> tuple[Floats, Floats]:
    """Return the loss in optimal weight from forcing each vertex, and the loss from banning it."""
    forced_losses, banned_losses = np.empty((2, len(residual)))
    max_degree = int(np.diff(later.starts).max(initial=0))
    heap, heap_positions, ranked = np.empty((3, max_degree), np.int64)
    marked_by = np.full(len(residual), -1, np.int32)
    _run_downward_pass(
        *later,
        *children,
        residual,
        forced_losses,
        banned_losses,
        marked_by,
        np.empty(max_degree),
        heap,
        heap_positions,
        ranked,
    )
    return forced_losses, banned_losses


@kernel
def _run_downward_pass(
    # The elimination tree and the residual weights.
    starts: Ints,
    later: Nodes,
    child_starts: Ints,
    children: Nodes,
    residual: Floats,
    # Outputs.
    forced_losses: Floats,
    banned_losses: Floats,
    # Scratch arrays.
    marked_by: Nodes,
    keys: Floats,
    heap: Ints,
    heap_positions: Ints,
    ranked: Ints,
) -> None:
    """Fill ``forced_losses`` and ``banned_losses`` from the roots of the elimination tree down.

    Until a vertex is processed, ``banned_losses`` holds the minimum loss with it and all its later neighbours banned. A
    child needs the minimum loss over the later neighbours of its parent that are not also its neighbours. A scan per
    child would be quadratic, so the parent's later neighbours are sorted lazily by forced loss, and a child with k
    later neighbours reads at most k + 1 entries.
    """
    for parent in range(len(residual) - 1, -1, -1):
        first = starts[parent]
        count = starts[parent + 1] - starts[parent]
        if count == 0:
            forced_losses[parent] = max(-residual[parent], 0.0)
            banned_losses[parent] = max(residual[parent], 0.0)
        all_banned_loss = banned_losses[parent]
        for rank in range(count):
            keys[rank] = forced_losses[later[first + rank]]
            heap_positions[rank] = -1
            banned_losses[parent] = min(banned_losses[parent], keys[rank])
        if child_starts[parent] == child_starts[parent + 1]:
            continue
        for rank in range(count):
            push_or_decrease(heap, heap_positions, keys, rank, rank)
        ranked_count = 0
        for slot in range(child_starts[parent], child_starts[parent + 1]):
            child = children[slot]
            for child_slot in range(starts[child], starts[child + 1]):
                marked_by[later[child_slot]] = child
            base_loss = all_banned_loss
            for rank in range(count):
                if rank == ranked_count:
                    ranked[rank] = pop_min(heap, heap_positions, keys, count - ranked_count)
                    ranked_count += 1
                if marked_by[later[first + ranked[rank]]] != child:
                    base_loss = min(base_loss, keys[ranked[rank]])
                    break
            forced_losses[child] = base_loss + max(-residual[child], 0.0)
            banned_losses[child] = base_loss + max(residual[child], 0.0)
