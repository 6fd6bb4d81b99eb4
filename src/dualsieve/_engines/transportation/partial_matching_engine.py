"""Engine for matchings in which rows and columns may be unmatched.

It delegates to a full-matching engine on a matrix from ``padding``, and removes the padding from the results. Dummy
pairs have cost 0, so totals are unchanged. Each conversion is linear in the size of the padded matrix.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from dualsieve._engines.cycle_exchange.engine import ExchangeEngine
from dualsieve._engines.engine import Engine
from dualsieve._engines.incremental import IncrementalFilter
from dualsieve._engines.min_cost_flow.transportation_network import Counts
from dualsieve._engines.product import SolutionEnumerator
from dualsieve._engines.results import Domains, Incumbent, InfeasibilityCause, MarginalTable, MessageItems
from dualsieve._engines.transportation.engine import FlowEngine
from dualsieve._engines.transportation.matching_engines import create_matching_engine
from dualsieve._engines.transportation.padding import PADDING, Padding
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from dualsieve._engines.cycle_exchange.graph import Exchanges
    from dualsieve._engines.lp.formulation import Structure


class PartialMatchingEngine(ExchangeEngine):
    """Engine for all matchings of ``pairs``, or for those with ``padding.matching_size`` pairs."""

    class Cache(Engine.Cache):
        padded_engine: FlowEngine | None = None

    cache: Cache

    def __init__(
        self, costs: Floats, is_integral: bool, pairs: Pairs, padding: Padding, enumerate_ranked: SolutionEnumerator
    ) -> None:
        super().__init__(costs, is_integral, min(pairs.shape))
        self.pairs = pairs
        self.padding = padding
        self.enumerate_ranked = enumerate_ranked

    def solve(self) -> Ints:
        with self._translate_errors() as padded:
            return _to_original_choices(self.padding, padded.solve())

    def solve_within(self, limits: SolveLimits) -> Incumbent:
        with self._translate_errors() as padded:
            return Incumbent(_to_original_choices(self.padding, padded.solve_within(limits).selected))

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        with self._translate_errors() as padded:
            table = padded.compute_marginals(limits)
        selected = self.padding.choices[table.selected]
        is_choice = selected != PADDING
        forced = table.forced[self.padding.padded_indices]
        return table._replace(
            selected=selected[is_choice], forced=forced, selected_banned=table.selected_banned[is_choice]
        )

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        with self._translate_errors() as padded:
            return _to_original_domains(self.padding, padded.filter_domains(bound, limits))

    def enumerate_solutions(self, threshold: float, limits: SolveLimits) -> Iterator[tuple[float, Ints]]:
        choices = self.padding.choices
        is_choice = choices != PADDING
        for total, selected in self.enumerate_ranked(self._get_padded_engine(), threshold):
            yield total, choices[selected[is_choice[selected]]]

    def create_incremental_filter(self) -> IncrementalFilter | None:
        padded_filter = self._get_padded_engine().create_incremental_filter()
        return None if padded_filter is None else _PartialMatchingFilter(padded_filter, self.padding)

    def build_exchanges(self, flippable: Ints) -> "Exchanges":
        """Like ``FlowEngine.build_exchanges``. A row may move to its dummy column unless its pair is required."""
        padding = self.padding
        padded = self._get_padded_engine()
        required_rows, _ = padding.pairs.to_coordinates(padded.required)
        dummy_indices = padding.dummy_indices[
            ~np.isin(padding.pairs.to_coordinates(padding.dummy_indices)[0], required_rows)
        ]
        exchanges = padded.build_exchanges(np.append(padding.padded_indices[flippable], dummy_indices))
        choices = np.append(padding.choices, PADDING)  # An edge that changes no pair keeps -1.
        return exchanges._replace(added=choices[exchanges.added], removed=choices[exchanges.removed])

    def build_structure(self) -> "Structure":
        """Build one LP row per row and column of the costs, and one for the matching size if that is fixed.

        The last LP row fixes an extra variable to 1, which represents a constant term.
        """
        from scipy.sparse import block_diag, csr_array

        from dualsieve._engines.transportation.formulation import build_counts_structure
        from dualsieve._model.linear_rows import LinearRows

        at_most_one = (Counts(np.zeros(count, np.int64), np.ones(count, np.int64)) for count in self.pairs.shape)
        structure = build_counts_structure(self.pairs, *at_most_one)
        system = structure.system
        if self.padding.matching_size is not None:
            size = np.array([float(self.padding.matching_size)])
            system = system.with_rows(csr_array(np.ones((1, system.column_count))), size, size)
        matrix, groups = (csr_array(block_diag([block, [[1.0]]])) for block in (system.by_row, structure.groups))
        system = LinearRows(matrix, np.append(system.lower, 1.0), np.append(system.upper, 1.0))
        return structure._replace(system=system, groups=groups)

    def to_formulation_point(self, selected: Ints) -> Bools:
        return np.append(self.to_mask(selected), True)

    def can_exceed_exact_limit(self) -> bool:
        return self._get_padded_engine().can_exceed_exact_limit()

    def _get_padded_engine(self) -> FlowEngine:
        if self.cache.padded_engine is None:
            pairs, padded_indices, dummy_indices, forbidden_indices, _, _ = self.padding
            costs = np.full(len(pairs), np.inf)
            costs[padded_indices] = self.costs
            costs[dummy_indices] = 0.0
            costs[forbidden_indices] = np.inf
            engine = create_matching_engine(costs, self.is_integral, pairs).with_params(self.params)
            self.cache.padded_engine = (
                engine.with_domains(required=padded_indices[self.required]) if self.required.size else engine
            )
        return self.cache.padded_engine

    @contextmanager
    def _translate_errors(self) -> Iterator[FlowEngine]:
        """Yield the padded engine, and restate its ``Infeasible`` errors in terms of the original rows and columns."""
        try:
            padded = self._get_padded_engine()
            padded.check_required()
            yield padded
        except Infeasible:
            for kind, lines in zip(("row", "column"), self.pairs.to_coordinates(self.required), strict=True):
                if (conflicting_lines := np.flatnonzero(np.bincount(lines) > 1)).size:
                    raise InfeasibilityCause(
                        "{} has more than one required pair", MessageItems(kind, conflicting_lines[:1])
                    ) from None
            message = (
                f"unmatched asks for a matching of size {self.padding.matching_size}, and the allowed pairs make none"
            )
            raise InfeasibilityCause(
                message + (" that takes the required ones" if self.required.size else "")
            ) from None


class _PartialMatchingFilter(IncrementalFilter):
    def __init__(self, padded: IncrementalFilter, padding: Padding) -> None:
        super().__init__()
        self._padded_filter = padded
        self._padding = padding

    def filter_domains(self, bound: float) -> tuple[Domains, int]:
        domains, duals_used = self._update_padded_filter().filter_domains(bound)
        return _to_original_domains(self._padding, domains), duals_used

    def propagate(self, bound: float) -> tuple[float, Ints] | None:
        outcome = self._update_padded_filter().propagate(bound)
        if outcome is None:
            return None
        optimum, decisions = outcome
        removed = _to_original_choices(self._padding, ~decisions[decisions < 0])
        return optimum, np.append(~removed, _to_original_choices(self._padding, decisions[decisions >= 0]))

    def solve(self) -> Ints:
        return _to_original_choices(self._padding, self._update_padded_filter().solve())

    def _save(self) -> Any:
        self._padded_filter.push()
        return self._padded_filter.depth - 1

    def _restore(self, snapshot: Any) -> None:
        self._padded_filter.pop_to(snapshot)

    def _update_padded_filter(self) -> IncrementalFilter:
        """Forward ``max_duals`` and the pending decisions to the padded filter, and return it."""
        padded_indices = self._padding.padded_indices
        self._padded_filter.max_duals = self.max_duals
        self._padded_filter.pending += [
            int(padded_indices[choice] if choice >= 0 else ~padded_indices[~choice]) for choice in self.pending
        ]
        self.pending = []
        return self._padded_filter


def _to_original_choices(padding: Padding, padded_indices: Ints) -> Ints:
    choices = padding.choices[padded_indices]
    return choices[choices != PADDING]


def _to_original_domains(padding: Padding, domains: Domains) -> Domains:
    if domains.keep is None or domains.mandatory is None:
        return domains
    return domains._replace(
        keep=domains.keep[padding.padded_indices], mandatory=domains.mandatory[padding.padded_indices]
    )
