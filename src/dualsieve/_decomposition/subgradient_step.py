"""One iteration of the deflected subgradient method, shared by the dual solver and the knapsack pricer.

A multiplier increases if the blocks' solutions exceed its row's upper side, and decreases if they are below its lower
side. The direction combines the subgradient with the previous direction, which reduces zigzagging (Camerini, Fratta and
Maffioli, 1975). The step size targets a level slightly above the best bound, and the level decreases when progress
stalls. The average of recent solutions approximates the fractional LP solution. An iteration takes O(free choices +
rows), excluding pricing.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._decomposition.linking_rows import DomainPartition, LinkingRows, add_activities
from dualsieve._decomposition.tuning import StepParameters
from dualsieve._runtime.jit import kernel, subroutine, subroutine_without_refcounts
from dualsieve._runtime.types import Floats

#: Indices into ``SubgradientState.statistics``.
BEST_BOUND, LEVEL_GAP, STALL_COUNT, ITERATION_COUNT, BEST_TOTAL = range(5)


class SubgradientState(NamedTuple):
    parameters: StepParameters
    #: Maximum target level, and the bound above which to stop.
    target: float
    cutoff: float
    multipliers: Floats
    best_multipliers: Floats
    direction: Floats
    activities: Floats
    #: For each choice: its value in the average solution, and in the best solution that satisfies the hard rows.
    average_solution: Floats
    best_solution: Floats
    #: In order: the best bound, the level minus the best bound, the number of iterations without progress, the number
    #: of all iterations, and the total of ``best_solution``.
    statistics: Floats

    @classmethod
    def create(
        cls,
        parameters: StepParameters,
        target: float,
        cutoff: float,
        multipliers: Floats,
        choice_count: int,
        level_gap: float,
    ) -> "SubgradientState":
        direction, activities = np.zeros((2, len(multipliers)))
        average_solution, best_solution = np.zeros((2, choice_count))
        statistics = np.array([-np.inf, level_gap, 0.0, 0.0, np.inf])
        return cls(
            parameters,
            target,
            cutoff,
            multipliers.copy(),
            multipliers.copy(),
            direction,
            activities,
            average_solution,
            best_solution,
            statistics,
        )


@kernel
def update_multipliers(
    linking: LinkingRows, partition: DomainPartition, state: SubgradientState, solution: Floats, bound: float
) -> bool:
    """Take one step, given the ``solution`` and ``bound`` that pricing returned for ``state.multipliers``.

    Return ``False`` if the iteration should stop: ``bound`` is optimal, is ``-inf``, or exceeds the cutoff.
    """
    statistics = state.statistics
    multipliers = state.multipliers
    statistics[ITERATION_COUNT] += 1
    statistics[STALL_COUNT] += 1
    # A gain above 1% of the level gap counts as progress. A gain above half of the gap also widens the gap.
    if bound > statistics[BEST_BOUND]:
        if bound > statistics[BEST_BOUND] + statistics[LEVEL_GAP] / 100:
            statistics[STALL_COUNT] = 0.0
        if bound > statistics[BEST_BOUND] + statistics[LEVEL_GAP] / 2 and statistics[ITERATION_COUNT] > 1:
            statistics[LEVEL_GAP] *= 1.5
        statistics[BEST_BOUND] = bound
        for row in range(len(multipliers)):
            state.best_multipliers[row] = multipliers[row]
    if not -np.inf < bound <= state.cutoff:
        statistics[LEVEL_GAP] = 0.0
        return False
    _record_solution(linking, partition, state, solution)
    direction_norm_sq, subgradient_norm_sq = _update_direction(linking, state)
    if subgradient_norm_sq == 0:  # Complementary slackness holds, so the bound is optimal.
        statistics[LEVEL_GAP] = 0.0
        return False

    level = min(statistics[BEST_BOUND] + statistics[LEVEL_GAP], state.target)
    if statistics[STALL_COUNT] > state.parameters.max_stall_count:
        statistics[STALL_COUNT] = 0.0
        statistics[LEVEL_GAP] = (level - statistics[BEST_BOUND]) / 2
        for row in range(len(multipliers)):
            multipliers[row] = state.best_multipliers[row]
        return True
    step = (
        state.parameters.step_factor
        * (level - bound)
        / max(direction_norm_sq, state.parameters.damping * subgradient_norm_sq)
    )
    for row in range(len(multipliers)):
        updated = multipliers[row] + step * state.direction[row] / linking.row_scales[row]
        multipliers[row] = min(max(updated, -linking.under[row]), linking.over[row])
    return True


@subroutine
def _record_solution(
    linking: LinkingRows, partition: DomainPartition, state: SubgradientState, solution: Floats
) -> None:
    """Compute the activities of ``solution``, add it to the average, and store it if it is the best so far."""
    # The average is arithmetic in the first iterations, and exponential afterwards.
    weight = max(state.parameters.averaging, 1 / state.statistics[ITERATION_COUNT])
    total = partition.fixed_cost
    for choice in partition.free:
        state.average_solution[choice] += weight * (solution[choice] - state.average_solution[choice])
        total += solution[choice] * linking.costs[choice]
    for row in range(len(state.activities)):
        state.activities[row] = partition.fixed_activities[row]
    add_activities(linking, partition.free, solution, state.activities)
    for row, activity in enumerate(state.activities):
        if activity < linking.lower[row]:
            total += (linking.lower[row] - activity) * linking.under[row]
        elif activity > linking.upper[row]:
            total += (activity - linking.upper[row]) * linking.over[row]
    if total < state.statistics[BEST_TOTAL]:
        state.statistics[BEST_TOTAL] = total
        for choice in partition.free:
            state.best_solution[choice] = solution[choice]


@subroutine_without_refcounts
def _update_direction(linking: LinkingRows, state: SubgradientState) -> tuple[float, float]:
    """Deflect the direction by the subgradient. Return the squared norms of the direction and the subgradient.

    Both norms exclude the components that would move a multiplier beyond its bound.
    """
    deflection = state.parameters.deflection if state.statistics[ITERATION_COUNT] > 1 else 1.0
    direction_norm_sq = 0.0
    subgradient_norm_sq = 0.0
    for row in range(len(state.activities)):
        multiplier = state.multipliers[row]
        shortfall = linking.lower[row] - state.activities[row]
        excess = state.activities[row] - linking.upper[row]
        # The sign of the multiplier selects the side. At 0, the slope is the signed violation of either side.
        slope = excess if multiplier > 0 else -shortfall if multiplier < 0 else max(excess, 0.0) - max(shortfall, 0.0)
        slope /= linking.row_scales[row]
        if multiplier != (linking.over[row] if slope > 0 else -linking.under[row]):
            subgradient_norm_sq += slope * slope
        direction = state.direction[row] + deflection * (slope - state.direction[row])
        if multiplier == (linking.over[row] if direction > 0 else -linking.under[row]):
            direction = 0.0
        state.direction[row] = direction
        direction_norm_sq += direction * direction
    return direction_norm_sq, subgradient_norm_sq
