"""The Cartesian product of independent engines: a solution consists of one solution of each part.

The optimum is the sum of the parts' optima. Forcing a choice affects only its part, so its forced total is that part's
forced total plus the other parts' optima. The running time is the sum over the parts.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import Cuts
from dualsieve._engines.results import Domains, Incumbent, InfeasibilityCause, MarginalTable
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import compute_cancellation
from dualsieve._runtime.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure

_Value = TypeVar("_Value")
#: Enumerates an engine's solutions within a bound, best first, as ``(total, selected)``.
SolutionEnumerator = Callable[[Engine, float], Iterator[tuple[float, Ints]]]


class ProductEngine(Engine):
    """A product of ``parts``, whose choices are concatenated in order. All parts must use the same cost unit."""

    class Cache(Engine.Cache):
        column_indices: list[Ints] | None = None

    cache: Cache

    def __init__(self, parts: list[Engine], enumerator: SolutionEnumerator, costs: Floats | None = None) -> None:
        """``costs`` is the concatenation of the parts' costs, if the caller already has it."""
        if costs is None:
            costs = np.concatenate([part.costs for part in parts])
        super().__init__(costs, all(part.is_integral for part in parts), sum(part.max_term_count for part in parts))
        self.parts = parts
        self.enumerator = enumerator
        self.params = parts[0].params
        self._offsets = np.cumsum([0, *(len(part.costs) for part in parts)])
        self.required = self._join_choices([part.required for part in parts])
        self.min_cost = max(part.min_cost for part in parts)
        self.has_fast_solve = all(part.has_fast_solve for part in parts)
        self.is_relaxed = any(part.is_relaxed for part in parts)
        self.has_side_constraints = any(part.has_side_constraints for part in parts)
        self.has_penalties = any(part.has_penalties for part in parts)

    def get_blocks(self) -> list[Engine]:
        return self.parts

    # Solving and filtering.

    def solve(self) -> Ints:
        if self.cache.selected is None:
            self.cache.selected = self._join_choices(self._map_parts(lambda part, _: part.solve()))
        return self.cache.selected

    def solve_within(self, limits: SolveLimits) -> Incumbent:
        incumbents = self._map_parts(
            lambda part, remaining_count: part.solve_within(limits.split_time(remaining_count))
        )
        selected = self._join_choices([incumbent.selected for incumbent in incumbents])
        if all(incumbent.dual_bound is None for incumbent in incumbents):
            return Incumbent(selected)
        dual_bounds = [
            part.compute_total(part_selected) if dual_bound is None else dual_bound
            for part, (part_selected, dual_bound) in zip(self.parts, incumbents, strict=True)
        ]
        return Incumbent(selected, math.fsum(dual_bounds))

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        tables = self._map_parts(
            lambda part, remaining_count: part.compute_marginals(limits.split_time(remaining_count))
        )
        dual_bounds = [table.optimum if table.dual_bound is None else table.dual_bound for table in tables]
        other_totals = _sum_others(dual_bounds)
        selected = self._join_choices([table.selected for table in tables])
        forced = np.concatenate(
            [table.forced + other_total for table, other_total in zip(tables, other_totals, strict=True)]
        )
        selected_banned = np.concatenate(
            [table.selected_banned + other_total for table, other_total in zip(tables, other_totals, strict=True)]
        )
        if any(table.dual_bound is not None for table in tables):
            return MarginalTable(
                self.compute_total(selected),
                selected,
                forced,
                selected_banned,
                is_exact=False,
                dual_bound=math.fsum(dual_bounds),
            )
        proven = np.concatenate([_get_proven_mask(table) for table in tables])
        is_exact = all(table.is_exact for table in tables)
        return self.build_consistent_table(selected, forced, selected_banned)._replace(
            is_exact=is_exact, proven=None if is_exact else proven
        )

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        """Filter each part against ``bound`` minus the sum of the other parts' optima."""
        selected, dual_bound = self.solve_within(limits)
        optimum = self.compute_total(selected)
        threshold = self.loosen_bound(
            bound, 0.0 if self.is_integral else compute_cancellation(self.costs, self.max_term_count)
        )
        if dual_bound is not None:
            return Domains(
                dual_bound, self.costs < np.inf, self.to_mask(self.required), is_complete=False, is_exact=self.is_exact
            )
        if optimum > threshold:
            return Domains(optimum)
        optima = self._compute_part_totals(selected)
        part_domains = [
            Domains(part_optimum, part.costs < np.inf, part.to_mask(part.required), is_complete=False)
            if limits.is_exhausted()
            else part.filter_domains(max(threshold - other_total, part_optimum) if bound < math.inf else bound, limits)
            for part, part_optimum, other_total in zip(self.parts, optima, _sum_others(optima), strict=True)
        ]
        keep = np.concatenate([np.asarray(domains.keep) for domains in part_domains])
        mandatory = np.concatenate([np.asarray(domains.mandatory) for domains in part_domains])
        is_complete = all(domains.is_complete for domains in part_domains)
        return Domains(optimum, keep, mandatory, is_complete, all(domains.is_exact for domains in part_domains))

    @property
    def is_exact(self) -> bool:
        return all(part.is_exact for part in self.parts)

    def enumerate_solutions(self, threshold: float, limits: SolveLimits) -> Iterator[tuple[float, Ints]]:
        """Enumerate tuples of per-part ranks, best first. A successor of a tuple increments one rank.

        Only ranks at or after the last incremented position are incremented, so each tuple has exactly one predecessor.
        """
        optima = self._compute_part_totals(self.solve())
        streams = [
            self.enumerator(part, max(threshold - other_total, part_optimum))
            for part, part_optimum, other_total in zip(self.parts, optima, _sum_others(optima), strict=True)
        ]
        part_solutions = [[next(stream)] for stream in streams]
        # Each entry is (total, index of the last incremented part, rank in each part).
        heap = [(math.fsum(optima), 0, (0,) * len(part_solutions))]
        while heap and heap[0][0] <= threshold:
            _, last_incremented, ranks = heapq.heappop(heap)
            selected = self._join_choices(
                [solutions[rank][1] for solutions, rank in zip(part_solutions, ranks, strict=True)]
            )
            yield self.compute_total(selected), selected
            totals = [solutions[rank][0] for solutions, rank in zip(part_solutions, ranks, strict=True)]
            for part in range(last_incremented, len(part_solutions)):
                rank = ranks[part] + 1
                if rank == len(part_solutions[part]):
                    part_solutions[part] += filter(None, [next(streams[part], None)])
                if rank < len(part_solutions[part]):
                    total = math.fsum([*totals[:part], part_solutions[part][rank][0], *totals[part + 1 :]])
                    heapq.heappush(heap, (total, part, (*ranks[:part], rank, *ranks[part + 1 :])))

    def compute_total(self, selected: Ints) -> float:
        return super().compute_total(selected) + self.compute_penalty(selected)

    def compute_penalty(self, selected: Ints) -> float:
        if not self.has_penalties:
            return 0.0
        return math.fsum(
            part.compute_penalty(part_selected)
            for part, part_selected in zip(self.parts, self._split_choices(selected), strict=True)
        )

    def compute_max_penalty(self) -> float:
        return sum(part.compute_max_penalty() for part in self.parts)

    def compute_total_range(self) -> float:
        return sum(part.compute_total_range() for part in self.parts)

    def compute_dual_magnitude(self) -> float:
        return sum(part.compute_dual_magnitude() for part in self.parts)

    # Engines derived from the same structure.

    def with_costs(self, costs: Floats, is_integral: bool) -> Self:
        pairs = zip(self.parts, np.split(costs, self._offsets[1:-1]), strict=True)
        return self._with_parts([part.with_costs(part_costs, is_integral) for part, part_costs in pairs], costs)

    def replace_costs(self, costs: Floats, is_integral: bool) -> Self:
        pairs = zip(self.parts, np.split(costs, self._offsets[1:-1]), strict=True)
        return self._with_parts([part.replace_costs(part_costs, is_integral) for part, part_costs in pairs], costs)

    def with_domains(self, allowed: Bools | None = None, required: Ints | None = None) -> Self:
        masks: Any = [None] * len(self.parts) if allowed is None else np.split(allowed, self._offsets[1:-1])
        part_required: Any = [None] * len(self.parts) if required is None else self._split_choices(required)
        return self._with_parts(
            [
                part.with_domains(*part_domains)
                for part, *part_domains in zip(self.parts, masks, part_required, strict=True)
            ]
        )

    def split_side_rows(self) -> tuple[Engine, list[LinearRows], Engine | None]:
        members = list(self.iter_members())
        base_engine = ProductEngine([member.base_engine for member in members], self.enumerator)
        return base_engine, [LinearRows.stack_diagonally([member.side_rows for member in members])], self

    def iter_members(self) -> Iterator[Engine]:
        return (member for part in self.parts for member in part.iter_members())

    def rescale(self, multiplier: float, divisor: float, is_integral: bool) -> Self:
        return self._with_parts([part.rescale(multiplier, divisor, is_integral) for part in self.parts])

    def with_params(self, params: tuple[object, ...]) -> Self:
        return type(self)([part.with_params(params) for part in self.parts], self.enumerator, self.costs)

    def _with_parts(self, parts: list[Engine], costs: Floats | None = None) -> Self:
        product = type(self)(parts, self.enumerator, costs)
        if not self.has_penalties:  # The formulation contains the penalties, which may have changed.
            product.shared_cache = self.shared_cache
        return product

    # Linear programming formulation.

    def build_structure(self) -> "Structure":
        from dualsieve._engines.lp.formulation import stack_structures

        return stack_structures([part.get_structure() for part in self.parts], self._compute_column_indices())

    def to_formulation_point(self, selected: Ints) -> Bools:
        points = [
            part.to_formulation_point(part_selected)
            for part, part_selected in zip(self.parts, self._split_choices(selected), strict=True)
        ]
        point = np.zeros(sum(map(len, points)), bool)
        point[np.concatenate(self._compute_column_indices())] = np.concatenate(points)
        return point

    def separate_cuts(self, point: Bools) -> Cuts | None:
        from scipy.sparse import coo_array, vstack

        matrices = []
        sides = []
        for part, columns in zip(self.parts, self._compute_column_indices(), strict=True):
            if (cuts := part.separate_cuts(point[columns])) is not None:
                entries = coo_array(cuts.matrix)
                matrices.append(
                    coo_array((entries.data, (entries.row, columns[entries.col])), (len(cuts.upper), len(point)))
                )
                sides.append(cuts.upper)
        return Cuts(vstack(matrices, format="csr"), np.concatenate(sides)) if sides else None

    def can_exceed_exact_limit(self) -> bool:
        return not self.is_integral

    def _compute_column_indices(self) -> list[Ints]:
        """Return each part's columns in the joint formulation, where all choices precede all auxiliary columns."""
        if self.cache.column_indices is None:
            auxiliary_counts = [part.get_structure().system.column_count - len(part.costs) for part in self.parts]
            auxiliary_offsets = np.cumsum([len(self.costs), *auxiliary_counts])
            self.cache.column_indices = [
                np.append(np.arange(*choice_range), np.arange(*auxiliary_range))
                for choice_range, auxiliary_range in zip(
                    pairwise(self._offsets), pairwise(auxiliary_offsets), strict=True
                )
            ]
        return self.cache.column_indices

    # Conversion between product indices and part indices.

    def _join_choices(self, choices: list[Ints]) -> Ints:
        return np.concatenate(
            [part_choices + offset for part_choices, offset in zip(choices, self._offsets, strict=False)]
        )

    def _split_choices(self, choices: Ints) -> list[Ints]:
        sorted_choices = np.sort(choices)
        segments = np.split(sorted_choices, np.searchsorted(sorted_choices, self._offsets[1:-1]))
        return [segment - offset for segment, offset in zip(segments, self._offsets, strict=False)]

    def _compute_part_totals(self, selected: Ints) -> list[float]:
        return [
            part.compute_total(part_selected)
            for part, part_selected in zip(self.parts, self._split_choices(selected), strict=True)
        ]

    def _map_parts(self, function: Callable[[Engine, int], _Value]) -> list[_Value]:
        """Return ``function(part, remaining_count)`` for each part. An infeasibility error is tagged with its part."""
        results = []
        for part_index, part in enumerate(self.parts):
            try:
                results.append(function(part, len(self.parts) - part_index))
            except Infeasible as cause:
                raise InfeasibilityCause.from_part(part_index, cause) from None
        return results


def _sum_others(totals: list[float]) -> list[float]:
    """Return, for each entry, the sum of all other entries. No subtraction is used, which avoids cancellation."""
    prefix_sums = np.cumsum([0.0, *totals[:-1]])
    suffix_sums = np.cumsum([0.0, *totals[:0:-1]])[::-1]
    return list((prefix_sums + suffix_sums).tolist())


def _get_proven_mask(table: MarginalTable) -> Bools:
    return np.full(len(table.forced), table.is_exact) if table.is_exact or table.proven is None else table.proven
