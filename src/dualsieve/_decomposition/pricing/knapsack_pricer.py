"""Pricer for 0/1 knapsack blocks.

A choice of negative size is complemented: it starts selected, and deselecting it is an item of positive size. Small
integer sizes use ``knapsack_table_dp``, and all others ``knapsack_core_dp``. The core DP solves again for each
regret, which usually terminates immediately because only regrets within the gap are needed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dualsieve._decomposition.block_rows import BlockRows
from dualsieve._decomposition.linking_rows import IN, DomainPartition, LinkingRows, compute_lagrangian_costs
from dualsieve._decomposition.pricing.knapsack_core_dp import KnapsackItems, solve_knapsack, sort_items
from dualsieve._decomposition.pricing.knapsack_table_dp import compute_min_loss_without, fill_loss_table
from dualsieve._decomposition.pricing.pricer import NodePricer, Pricer
from dualsieve._decomposition.subgradient_step import SubgradientState, update_multipliers
from dualsieve._decomposition.tuning import BranchAndPriceParams
from dualsieve._engines.block_structure import KnapsackStructure
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._runtime.granularity import find_common_unit
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.tolerance import EPSILON, EXACT_LIMIT, compute_tolerance
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints

#: Work after which a kernel returns, so that the caller can check its limits. Two units of kernel work are one step.
_SLICE_WORK = 5_000_000


class KnapsackBlocks(NamedTuple):
    block_indices: Ints
    #: Size of each choice.
    sizes: Floats
    #: For each of ``block_indices``: the residual capacity for its free choices, and whether its sizes are integers.
    capacities: Floats
    is_integral: Bools


def build_knapsack_pricer(
    params: BranchAndPriceParams, block_rows: BlockRows, structures: dict[int, KnapsackStructure]
) -> Pricer:
    """Move one side of one row into each knapsack, preferring a row whose nonzero coefficients are not all equal."""
    rows = block_rows.rows
    sizes = np.zeros(len(block_rows.order))
    capacities = np.zeros(len(structures))
    is_integral = np.ones(len(structures), bool)
    for knapsack, block in enumerate(structures):
        span = block_rows.get_span(block)
        candidates = [(row, block_rows.extract_coefficients(row, span)) for row in block_rows.find_rows(block).tolist()]
        if not candidates:
            continue
        row, coefficients = max(candidates, key=lambda pair: np.ptp(pair[1][pair[1] != 0]) > 0)
        sign, side = (1.0, rows.upper) if rows.upper[row] < np.inf else (-1.0, rows.lower)
        is_integral[knapsack] = not rows.rounding[row] and 2 * np.abs(coefficients).sum() < EXACT_LIMIT
        if is_integral[knapsack]:
            size_unit = find_common_unit(coefficients) or 1.0
            sizes[span] = sign * coefficients / size_unit
            capacities[knapsack] = sign * side[row] // size_unit
        else:
            sizes[span] = sign * coefficients
            magnitude = abs(side[row]) - 2 * np.minimum(sizes[span], 0.0).sum()
            capacities[knapsack] = sign * side[row] + compute_tolerance(magnitude, len(coefficients))
        # The knapsack enforces this side, so it is not dualised.
        side[row] = sign * np.inf
    knapsacks = KnapsackBlocks(np.array(list(structures), np.int64), sizes, capacities, is_integral)
    return KnapsackPricer(block_rows.block_starts, knapsacks, params)


@dataclass
class KnapsackPricer(Pricer):
    block_starts: Ints
    knapsacks: KnapsackBlocks
    params: BranchAndPriceParams

    def restrict(self, domain: AnyArray, partition: DomainPartition) -> NodePricer:
        capacities = _compute_residual_capacities(self.knapsacks, self.block_starts, domain)
        return KnapsackNodePricer(self, self.knapsacks._replace(capacities=capacities), partition)


class KnapsackNodePricer(NodePricer):
    def __init__(self, pricer: KnapsackPricer, knapsacks: KnapsackBlocks, partition: DomainPartition) -> None:
        self._pricer = pricer
        self._knapsacks = knapsacks
        self._partition = partition
        self._items = KnapsackItems.allocate(
            len(partition.free), pricer.params.max_knapsack_states, pricer.params.max_knapsack_cells
        )

    def solve(self, costs: Floats, solution: Floats, totals: Floats, work_limit: WorkLimit) -> None:
        work_limit.add_work(
            _solve_knapsacks(self._knapsacks, self._partition, self._items, costs, solution, totals) / 2
        )

    def compute_regrets(
        self, costs: Floats, totals: Floats, gap: float, forced: Floats, banned: Floats, work_limit: WorkLimit
    ) -> Pricer:
        start_index = 0
        while start_index < len(self._partition.free):
            start_index, work = _compute_regrets(
                self._knapsacks, self._partition, self._items, costs, totals, gap, forced, banned, start_index
            )
            work_limit.add_work(work / 2)
        return self._pricer

    def try_run_subgradient(
        self,
        linking: LinkingRows,
        state: SubgradientState,
        costs: Floats,
        solution: Floats,
        iteration_count: int,
        work_limit: WorkLimit,
    ) -> bool:
        work = _run_subgradient(
            linking, self._knapsacks, self._partition, self._items, state, costs, solution, iteration_count
        )
        work_limit.add_work(work / 2)
        return True


@kernel
def _compute_residual_capacities(knapsacks: KnapsackBlocks, block_starts: Ints, domain: AnyArray) -> Floats:
    capacities = knapsacks.capacities.copy()
    for knapsack, block in enumerate(knapsacks.block_indices):
        for choice in range(block_starts[block], block_starts[block + 1]):
            if domain[choice] == IN:
                capacities[knapsack] -= knapsacks.sizes[choice]
    return capacities


@subroutine_without_refcounts
def _gather_items(
    knapsacks: KnapsackBlocks, partition: DomainPartition, knapsack: int, costs: Floats, items: KnapsackItems
) -> tuple[int, float, float, float, float]:
    """Write the profitable items to ``items``.

    Return their count, total profit and total size, and the cost and capacity with no item packed.
    """
    block = knapsacks.block_indices[knapsack]
    item_count = 0
    profit = size = cost = 0.0
    capacity = knapsacks.capacities[knapsack]
    for free_index in range(partition.starts[block], partition.starts[block + 1]):
        choice = partition.free[free_index]
        choice_size = knapsacks.sizes[choice]
        if _is_initially_selected(choice_size, costs[choice]):
            cost += costs[choice]
            capacity -= choice_size
        items.choices[item_count] = choice
        items.profits[item_count] = abs(costs[choice])
        items.sizes[item_count] = abs(choice_size)
        # Keep the item only if its size and cost have opposite signs. Otherwise the next choice overwrites it.
        item_count += choice_size * costs[choice] < 0
    for item in range(item_count):
        profit += items.profits[item]
        size += items.sizes[item]
    return item_count, profit * (1 + 4 * item_count * EPSILON), size, cost, capacity


@subroutine_without_refcounts
def _is_initially_selected(size: float, cost: float) -> bool:
    return size < 0 or (size == 0 and cost < 0)


@kernel
def _solve_knapsacks(
    knapsacks: KnapsackBlocks,
    partition: DomainPartition,
    items: KnapsackItems,
    costs: Floats,
    solution: Floats,
    totals: Floats,
) -> int:
    work = 0
    for knapsack, block in enumerate(knapsacks.block_indices):
        item_count, profit, size, cost, capacity = _gather_items(knapsacks, partition, knapsack, costs, items)
        work += 10 + partition.starts[block + 1] - partition.starts[block]
        for free_index in range(partition.starts[block], partition.starts[block + 1]):
            choice = partition.free[free_index]
            solution[choice] = costs[choice] < 0 or (costs[choice] == 0 and knapsacks.sizes[choice] < 0)
        # The table has one column for each removed size from 0 to the excess.
        width = size - capacity + 1
        if capacity < 0:
            profit = -np.inf
        elif (
            size > capacity and knapsacks.is_integral[knapsack] and (item_count + 1) * width <= len(items.prefix_table)
        ):
            profit -= _remove_excess(items, item_count, int(width), solution)
            work += item_count * (2 + int(width) // 24)
        elif size > capacity:
            sort_items(items, item_count)
            profit, solve_work, break_item, flip_mask = solve_knapsack(items, item_count, capacity, -1, 0.0)
            work += solve_work + 6 * item_count
            for item in range(break_item, item_count):
                _flip_item(items, item, solution)
            for bit in range(len(items.core)):
                if flip_mask >> bit & 1:
                    _flip_item(items, items.core[bit], solution)
        totals[block] = cost - profit
    return work


@subroutine_without_refcounts
def _remove_excess(items: KnapsackItems, item_count: int, width: int, solution: Floats) -> float:
    """Remove the items that cover the excess size with minimum profit loss, and return that loss."""
    table = items.prefix_table
    fill_loss_table(items, item_count, width, False, table)
    excess = width - 1
    for item in range(item_count - 1, -1, -1):
        if excess > 0 and table[(item + 1) * width + excess] < table[item * width + excess]:
            _flip_item(items, item, solution)
            excess -= int(items.sizes[item])
    return table[(item_count + 1) * width - 1]


@subroutine_without_refcounts
def _flip_item(items: KnapsackItems, item: int, solution: Floats) -> None:
    solution[items.choices[item]] = 1.0 - solution[items.choices[item]]


@kernel
def _compute_regrets(
    knapsacks: KnapsackBlocks,
    partition: DomainPartition,
    items: KnapsackItems,
    costs: Floats,
    totals: Floats,
    gap: float,
    forced: Floats,
    banned: Floats,
    start_index: int,
) -> tuple[int, int]:
    """Compute one slice of regrets from free choice ``start_index``. Return the next index and the work."""
    work = 0
    # The item of each free choice, or -1 if the choice is not a profitable item.
    item_indices = np.empty(len(costs), np.int64)
    for knapsack, block in enumerate(knapsacks.block_indices):
        if partition.starts[block + 1] <= start_index:
            continue
        item_count, profit, size, cost, capacity = _gather_items(knapsacks, partition, knapsack, costs, items)
        optimum = cost - totals[block]
        max_size = 0.0
        for free_index in range(partition.starts[block], partition.starts[block + 1]):
            item_indices[partition.free[free_index]] = -1
            max_size = max(max_size, min(abs(knapsacks.sizes[partition.free[free_index]]), capacity))
        has_table = knapsacks.is_integral[knapsack] and (item_count + 1) * (size - capacity + max_size + 1) <= len(
            items.prefix_table
        )
        excess = int(max(size - capacity, -max_size)) if has_table else 0
        width = excess + int(max_size) + 1 if has_table else 0
        if has_table:
            fill_loss_table(items, item_count, width, False, items.prefix_table)
            fill_loss_table(items, item_count, width, True, items.suffix_table)
            work += item_count * width // 3
        else:
            sort_items(items, item_count)
        for item in range(item_count):
            item_indices[items.choices[item]] = item
        # ``solve_knapsack`` returns at least ``min_profit``, which caps the regrets. The cap must be strictly above
        # ``gap`` despite rounding, even if ``gap`` and ``optimum`` are 0.
        min_profit = optimum - 2 * gap - 1e-9 * optimum - 1e-300
        for free_index in range(max(start_index, partition.starts[block]), partition.starts[block + 1]):
            if work > _SLICE_WORK:
                return free_index, work
            choice = partition.free[free_index]
            item = item_indices[choice]
            # Packing a choice flips its initial value. Compute the maximum profit with and without packing it.
            is_initially_selected = _is_initially_selected(knapsacks.sizes[choice], costs[choice])
            gain = costs[choice] if is_initially_selected else -costs[choice]
            choice_size = abs(knapsacks.sizes[choice])
            packed_profit = -np.inf
            unpacked_profit = optimum
            if choice_size > capacity:
                pass
            elif has_table and item < 0:
                packed_profit = (
                    profit + gain - items.prefix_table[item_count * width + max(excess + int(choice_size), 0)]
                )
            elif has_table:
                packed_profit = profit - compute_min_loss_without(
                    item, item_count, width, excess, items.prefix_table, items.suffix_table
                )
                remaining_excess = excess - int(choice_size)
                unpacked_profit = (
                    profit
                    - gain
                    - compute_min_loss_without(
                        item, item_count, width, remaining_excess, items.prefix_table, items.suffix_table
                    )
                )
            else:
                packed_profit, solve_work, _, _ = solve_knapsack(
                    items, item_count, capacity - choice_size, item, min_profit - gain
                )
                packed_profit += gain
                work += solve_work
                if item >= 0 and packed_profit >= optimum * (1 - 1e-9):
                    unpacked_profit, solve_work, _, _ = solve_knapsack(items, item_count, capacity, item, min_profit)
                    work += solve_work
            forced[choice] = max(optimum - (unpacked_profit if is_initially_selected else packed_profit), 0.0)
            banned[choice] = max(optimum - (packed_profit if is_initially_selected else unpacked_profit), 0.0)
    return len(partition.free), work


@kernel
def _run_subgradient(
    linking: LinkingRows,
    knapsacks: KnapsackBlocks,
    partition: DomainPartition,
    items: KnapsackItems,
    state: SubgradientState,
    costs: Floats,
    solution: Floats,
    iteration_count: int,
) -> int:
    totals = np.empty(len(knapsacks.block_indices))
    work = 0
    for _ in range(iteration_count):
        bound = compute_lagrangian_costs(linking, partition, state.multipliers, costs)
        work += (
            _solve_knapsacks(knapsacks, partition, items, costs, solution, totals)
            + len(partition.free)
            + len(state.multipliers)
        )
        for total in totals:
            bound += total
        if not update_multipliers(linking, partition, state, solution, bound) or work > _SLICE_WORK:
            break
    return work
