"""The optimality proof of branch and price, in rounds with an increasing target.

Each round searches depth first for a solution within a target slightly above the dual bound. With such a tight cutoff,
the block marginals fix most choices immediately. If there is no solution, the dual bound increases beyond the target.
The first round that finds a solution also proves optimality (Posta, Ferland and Michelon, 2012). The tree is
exponential in the worst case.
"""

import math
from collections.abc import Callable, Iterator

from dualsieve._decomposition import tuning
from dualsieve._decomposition.branching import BranchingRule
from dualsieve._decomposition.dual.dual_solver import NodeType
from dualsieve._decomposition.node_solver import NodeSolver
from dualsieve._engines.exact_solver import SearchAborted
from dualsieve._engines.gap_schedule import GapSchedule


def search_in_rounds(
    solver: NodeSolver, rule: BranchingRule, dive_rule: BranchingRule, get_proof_work: Callable[[], float]
) -> Iterator[None]:
    """Run rounds from the solved root without end. The caller stops once ``solver.state`` is settled."""
    state = solver.state
    resolution = solver.problem.resolution
    schedule = GapSchedule(1.0)
    # ``target_offset`` is the distance from the next attainable total to the target, in multiples of the resolution.
    # An offset of 0 makes progress only if the totals are exact and one resolution apart.
    min_target_offset = 0 if state.is_integral and solver.problem.objective_unit == resolution else 1
    target_offset = 0
    while True:
        target = solver.round_up_total(state.dual_bound) + target_offset * resolution
        # If the target is within half an offset of the cutoff, search up to the cutoff and save a round.
        if not math.isfinite(target) or (target_offset and target + target_offset * resolution / 2 >= state.cutoff):
            target = state.cutoff
        previous_work = get_proof_work()
        yield from _search_round(solver, rule, dive_rule, target)
        state.exclude_below(solver.round_up_total(math.nextafter(target, math.inf)))
        yield
        gap = (target - solver.root.dual_bound) / resolution
        # The schedule counts the increase of the dual bound, which is one resolution more than the offset.
        schedule.record_round(gap, target_offset + 1, max(get_proof_work() - previous_work, 1.0), tuning.ROUND_GROWTH)
        target_offset = max(round(schedule.step) - 1, min_target_offset)


def _search_round(solver: NodeSolver, rule: BranchingRule, dive_rule: BranchingRule, target: float) -> Iterator[None]:
    """Search depth first. On completion, every solution within ``target`` and the cutoff has been offered.

    With a master LP, the round branches by ``dive_rule`` until ``MAX_FAILED_DIVES`` nodes are pruned.
    """
    root = solver.create_root_node()
    open_nodes = [root]
    has_master = solver.dual_solver.solves_master_lp
    bound_accuracy = tuning.MASTER_ACCURACY * solver.problem.resolution
    remaining_dive_count = tuning.MAX_FAILED_DIVES if has_master else 0
    while open_nodes:
        if len(open_nodes) * (root.domain.nbytes + root.multipliers.nbytes) > tuning.MAX_MEMORY_BYTES:
            raise SearchAborted
        children = yield from solver.process_node(
            open_nodes.pop(), target, NodeType.PROOF, dive_rule if remaining_dive_count > 0 else rule
        )
        remaining_dive_count -= not children
        open_nodes += children
        if not children and has_master:  # After pruning, select the next node by best LP bound.
            # The sort is stable, so bounds that are equal up to ``bound_accuracy`` stay in depth-first order.
            open_nodes.sort(key=lambda node: -(node.dual_bound // bound_accuracy))
