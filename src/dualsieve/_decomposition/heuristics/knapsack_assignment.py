"""Primal heuristic for knapsack blocks joined by at-most-one rows: generalised assignment and multiple knapsack.

Each such row is an item. An extra block of infinite capacity holds the unassigned items. Each capacity has a price, and
the reduced cost of a choice is its cost plus the price of its size. A greedy construction assigns the items in order of
decreasing regret (Martello and Toth, 1981). Shift and swap moves then minimise the cost plus a penalty on overload. The
penalties increase until the assignment is feasible, and then decrease (Yagiura, Ibaraki and Glover, 2004). Other
linking rows are only checked, when a solution is offered. A sweep takes O(items * (items + blocks)).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.linking_rows import IN, OUT
from dualsieve._decomposition.pricing.knapsack_pricer import KnapsackPricer
from dualsieve._decomposition.problem import DecomposedProblem, NodeProblem, SolutionCallback
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Floats, Ints

#: The heuristic does not apply if its dense arrays would have more than this many cells per choice, plus a constant.
_MAX_CELLS_PER_CHOICE, _EXTRA_CELLS = 16, 1_000_000
#: Maximum number of moves evaluated in one kernel call, so that the caller can check its limits.
_SLICE_MOVES = 2_000_000


@dataclass
class KnapsackAssignment:
    """``choices``, ``costs`` and ``sizes`` are indexed by item and block. A cost of ``inf`` forbids the pair."""

    problem: DecomposedProblem
    choices: Ints
    costs: Floats
    sizes: Floats
    #: For each block. The last block holds the unassigned items.
    capacities: Floats
    #: For each block: the price at which its mean size costs ``cost_spread``.
    price_scales: Floats

    @classmethod
    def try_create(cls, problem: DecomposedProblem) -> "KnapsackAssignment | None":
        """Return ``None`` unless all blocks are knapsacks with non-negative sizes and every item fits in some block."""
        linking, pricer = problem.linking, problem.pricers[0]
        if problem.blocks or not isinstance(pricer, KnapsackPricer) or (pricer.knapsacks.sizes < 0).any():
            return None
        row_count, choice_count, block_count = len(linking.lower), len(linking.costs), len(linking.block_starts) - 1
        # A choice in no exclusive row is an item by itself, with an index beyond the rows.
        choice_rows = row_count + np.arange(choice_count)
        is_exclusive = problem.sides.is_exclusive[linking.rows]
        entry_choices = np.repeat(np.arange(choice_count), np.diff(linking.starts))
        np.minimum.at(choice_rows, entry_choices[is_exclusive], linking.rows[is_exclusive])
        item_rows, items = np.unique(choice_rows, return_inverse=True)
        if not is_exclusive.any() or len(item_rows) * block_count > _MAX_CELLS_PER_CHOICE * choice_count + _EXTRA_CELLS:
            return None
        choices = np.full((len(item_rows), block_count + 1), -1)
        choices[items, np.repeat(np.arange(block_count), np.diff(linking.block_starts))] = np.arange(choice_count)
        # Index -1 selects the appended value.
        costs = np.append(np.where(problem.domain == OUT, np.inf, linking.costs), np.inf)[choices]
        sizes = np.append(pricer.knapsacks.sizes, 0.0)[choices]
        costs[:, -1] = np.append(np.where(linking.lower > 0, linking.under, 0.0), 0.0)[np.minimum(item_rows, row_count)]
        is_required = np.append(problem.domain == IN, False)[choices]
        capacities = np.append(pricer.knapsacks.capacities, np.inf)
        costs[(is_required.any(axis=1, keepdims=True) & ~is_required) | (sizes > capacities)] = np.inf
        mean_sizes = sizes.sum(axis=0) / np.maximum(np.count_nonzero(sizes, axis=0), 1)
        price_scales = np.divide(problem.cost_spread, mean_sizes, out=np.zeros(block_count + 1), where=mean_sizes > 0)
        return (
            cls(problem, choices, costs, sizes, capacities, price_scales) if costs.min(axis=1).max() < np.inf else None
        )

    def estimate_prices(self) -> Floats:
        """Return the least multiple of ``price_scales`` at which the cheapest choices fit the aggregated capacity."""
        scaled_sizes = self.sizes * self.price_scales
        multiple = 2.0**8
        for factor in 2.0 ** -(0.5 ** np.arange(-3, 13)):  # Bisect the logarithm, between -8 and 8.
            assignment = np.argmin(self.costs + factor * multiple * scaled_sizes, axis=1, keepdims=True)
            load = np.take_along_axis(scaled_sizes, assignment, axis=1).sum()
            multiple *= factor if load <= self.capacities[:-1] @ self.price_scales[:-1] else 1.0
        return multiple * self.price_scales

    def compute_prices(self, multipliers: Floats, work_limit: WorkLimit) -> Floats:
        """Return the profit per size of each knapsack's break item under ``multipliers``, or 0 if it has none."""
        root = NodeProblem(self.problem, self.problem.domain, self.problem.pricers)
        root.solve(multipliers, work_limit)
        profits = np.where(self.costs < np.inf, -np.append(root.costs, 0.0)[self.choices], 0.0)
        ratios = np.divide(profits, self.sizes, out=np.zeros_like(profits), where=(self.sizes > 0) & (profits > 0))
        loads = np.take_along_axis(self.sizes, order := np.argsort(-ratios, axis=0), axis=0).cumsum(axis=0)
        return np.asarray((np.take_along_axis(ratios, order, axis=0) * (loads > self.capacities)).max(axis=0))

    def search(
        self,
        prices: Floats,
        offer_solution: SolutionCallback,
        rng: np.random.Generator,
        work_limit: WorkLimit,
    ) -> Iterator[None]:
        """Construct an assignment under ``prices``, improve it by sweeps, and offer each improvement."""
        item_count, block_count = self.costs.shape
        items = np.arange(item_count)
        reduced_costs = self.costs + prices * self.sizes
        best_costs = np.partition(reduced_costs, 1, axis=1)
        order = np.lexsort((-self.sizes.max(axis=1), best_costs[:, 0] - best_costs[:, 1]))
        assignment = _assign_greedily(reduced_costs, self.sizes, self.capacities, order)
        # The penalty per unit of overload is the price plus the surcharge.
        surcharges, best_total = tuning.INITIAL_SURCHARGE * self.price_scales, np.inf
        for _ in range(min(2 + item_count // tuning.ITEMS_PER_SWEEP, tuning.MAX_SWEEPS)):
            overloads = np.bincount(assignment, self.sizes[items, assignment], block_count) - self.capacities
            if (overloads > 0).any():
                surcharges[overloads > 0] *= tuning.SURCHARGE_GROWTH
            else:
                surcharges *= tuning.SURCHARGE_DECAY
                if (total := self.costs[items, assignment].sum()) < best_total:
                    best_total = total
                    offer_solution(np.isin(np.arange(len(self.problem.domain)), self.choices[items, assignment]))
            overloads[-1] = 0.0  # The last block has no sizes, price or surcharge.
            for item_slice in np.array_split(rng.permutation(item_count), 1 + item_count**2 // _SLICE_MOVES):
                members = np.argsort(assignment, kind="stable")
                starts = np.searchsorted(assignment[members], np.arange(block_count + 1))
                move_count = _apply_moves(
                    reduced_costs, self.sizes, prices, surcharges, members, starts, item_slice, assignment, overloads
                )
                work_limit.add_work(tuning.STEPS_PER_NODE + move_count / 2)
            yield


@kernel
def _assign_greedily(reduced_costs: Floats, sizes: Floats, capacities: Floats, order: Ints) -> Ints:
    """Return for each item the allowed block of least overload, and among those of least reduced cost."""
    assignment, loads = np.zeros(len(order), np.int64), np.zeros(len(capacities))
    for item in order:
        best_key = (np.inf, np.inf)
        for block in range(len(capacities)):
            key = (max(loads[block] + sizes[item, block] - capacities[block], 0.0), reduced_costs[item, block])
            if key[1] < np.inf and key < best_key:
                best_key, assignment[item] = key, block
        loads[assignment[item]] += sizes[item, assignment[item]]
    return assignment


@kernel
def _apply_moves(
    reduced_costs: Floats,
    sizes: Floats,
    prices: Floats,
    surcharges: Floats,
    members: Ints,
    starts: Ints,
    items: Ints,
    assignment: Ints,
    overloads: Floats,
) -> int:
    """Apply the best improving shift or swap for each of ``items``, and return the number of moves evaluated.

    The objective is the reduced cost plus each block's loss. On entry, block b holds the items
    ``members[starts[b]:starts[b + 1]]``.
    """
    move_count = len(items) * len(prices)
    for item in items:
        source = assignment[item]
        best_delta, best_target, best_partner = 0.0, source, -1
        for target in range(len(prices)):
            item_delta = (
                reduced_costs[item, target]
                - reduced_costs[item, source]
                - _compute_loss(prices, surcharges, target, overloads[target])
            )
            base_delta = item_delta - _compute_loss(prices, surcharges, source, overloads[source])
            if target == source or base_delta >= 0:
                continue
            delta = (
                base_delta
                + _compute_loss(prices, surcharges, source, overloads[source] - sizes[item, source])
                + _compute_loss(prices, surcharges, target, overloads[target] + sizes[item, target])
            )
            if delta < best_delta:
                best_delta, best_target, best_partner = delta, target, -1
            # Losses are non-negative, so in an improving swap one of the two items has a negative ``item_delta``.
            for partner in members[starts[target] : starts[target + 1 if item_delta < 0 else target]]:
                move_count += 1
                delta = (
                    base_delta
                    + reduced_costs[partner, source]
                    - reduced_costs[partner, target]
                    + _compute_loss(
                        prices, surcharges, source, overloads[source] + sizes[partner, source] - sizes[item, source]
                    )
                    + _compute_loss(
                        prices, surcharges, target, overloads[target] + sizes[item, target] - sizes[partner, target]
                    )
                )
                if delta < best_delta and assignment[partner] == target:
                    best_delta, best_target, best_partner = delta, target, partner
        for moved_item, block in ((item, best_target), (best_partner, source)):
            if moved_item >= 0:
                overloads[assignment[moved_item]] -= sizes[moved_item, assignment[moved_item]]
                overloads[block] += sizes[moved_item, block]
                assignment[moved_item] = block
    return move_count


@subroutine_without_refcounts
def _compute_loss(prices: Floats, surcharges: Floats, block: int, overload: float) -> float:
    """Return the surcharge times a positive ``overload``, or else the price times the slack."""
    return float(max(surcharges[block] * overload, -prices[block] * overload))
