"""Incremental filtering for any engine."""

import math
from typing import Any, NamedTuple

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.incremental import INFEASIBLE_MESSAGE, IncrementalFilter
from dualsieve._engines.results import Domains
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Ints
from dualsieve._search.anytime import filter_domains_anytime


def build_incremental_filter(engine: Engine, max_duals: float) -> IncrementalFilter:
    incremental_filter = engine.create_incremental_filter() or RecomputingFilter(engine)
    incremental_filter.max_duals = max_duals
    return incremental_filter


class _FilterState(NamedTuple):
    allowed: Bools
    required: Bools
    is_failed: bool = False
    #: The ``(bound, max_duals)`` of the last filtering and its result, set only if it reached a fixed point.
    cache_key: tuple[float, float] | None = None
    cached_domains: Domains | None = None


class RecomputingFilter(IncrementalFilter):
    """Filter that recomputes the domains after every change. Its state is the decisions made so far."""

    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self._engine = engine
        self._state = _FilterState(engine.costs < np.inf, engine.to_mask(engine.required))

    def filter_domains(self, bound: float) -> tuple[Domains, int]:
        domains, duals_used = self._update_domains(bound)
        if domains.keep is not None and domains.mandatory is not None:
            domains = domains._replace(keep=domains.keep.copy(), mandatory=domains.mandatory.copy())
        return domains, duals_used

    def propagate(self, bound: float) -> tuple[float, Ints] | None:
        self._apply_pending()
        previous_state = self._state
        domains, _ = self._update_domains(bound)
        if domains.keep is None:
            return None
        removed = np.flatnonzero(previous_state.allowed & ~self._state.allowed)
        required = np.flatnonzero(self._state.required & ~previous_state.required)
        return domains.best_bound, np.append(~removed, required)

    def solve(self) -> Ints:
        self._apply_pending()
        if self._state.is_failed:
            raise Infeasible(INFEASIBLE_MESSAGE)
        return self._solve_engine(self._restrict_engine())

    def _solve_engine(self, restricted_engine: Engine) -> Ints:
        restricted_engine.check_required()
        return restricted_engine.solve()

    def _save(self) -> Any:
        return self._state

    def _restore(self, snapshot: Any) -> None:
        self._state = snapshot

    def _apply_pending(self) -> None:
        decisions = np.array(self.pending, np.int64)
        self.pending = []
        removed = ~decisions[decisions < 0]
        required = decisions[decisions >= 0]
        state = self._state
        if state.allowed[removed].any() or not state.required[required].all():
            self._state = _FilterState(state.allowed.copy(), state.required.copy(), state.is_failed)
            self._state.allowed[removed] = False
            self._state.required[required] = True

    def _restrict_engine(self) -> Engine:
        return self._engine.with_domains(self._state.allowed, np.flatnonzero(self._state.required))

    def _filter_engine(self, restricted_engine: Engine, bound: float, limits: SolveLimits) -> Domains:
        return filter_domains_anytime(restricted_engine, restricted_engine, bound, limits)

    def _update_domains(self, bound: float) -> tuple[Domains, int]:
        self._apply_pending()
        state = self._state
        cache_key = (bound, self.max_duals)
        if state.is_failed:
            return Domains(math.inf), 0
        if state.cached_domains is not None and state.cache_key == cache_key:
            return state.cached_domains, 0
        limits = SolveLimits(max_duals=self.max_duals)
        domains = self._filter_engine(self._restrict_engine(), bound, limits)
        _, keep, mandatory, is_complete, _ = domains
        if keep is None or mandatory is None:
            self._state = state._replace(is_failed=True)
        elif is_complete or (np.array_equal(keep, state.allowed) and np.array_equal(mandatory, state.required)):
            self._state = _FilterState(keep, mandatory, cache_key=cache_key, cached_domains=domains)
        else:
            self._state = _FilterState(keep, mandatory)
        return domains, limits.duals_used
