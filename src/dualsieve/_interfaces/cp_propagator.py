"""The host-independent base class of the propagators posted in CP solvers.

Each call converts the values removed from the domains into decisions, filters against the cost variable's bound, and
writes the removals and the new dual bound back (Focacci, Lodi and Milano, 1999). The host has no backtrack callback.
So each call pushes a snapshot and increments a trailed depth counter, and the next call pops down to that counter.
Apart from the filtering, a call is linear in the variables and the values read.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from dualsieve._constraints.input.checks import as_max_duals
from dualsieve._interfaces.channeling import get_allowed_mask
from dualsieve._interfaces.post_arguments import PostArguments
from dualsieve._runtime.errors import Infeasible
from dualsieve._search.propagation import build_incremental_filter

Domain = frozenset[int]


class _Snapshot(NamedTuple):
    """The domains and the cost bound at the last propagation."""

    domains: list[Domain]
    #: Indices of the variables with more than one value.
    undecided: list[int]
    bound: float


class CpPropagator(ABC):
    """Synchronizes an incremental filter with a host's variables. Subclasses read and write the domains."""

    def __init__(self, arguments: PostArguments, max_duals: int | None, equal: bool) -> None:
        constraint, channels, cost = arguments
        self._constraint = constraint
        self._channels = channels
        self._is_cost_equality = equal
        self._propagator = build_incremental_filter(constraint.view.engine, as_max_duals(max_duals))
        self._units = constraint.view.units
        self._cost: Any = None if isinstance(cost, float) else cost
        self._fixed_bound = cost if isinstance(cost, float) else math.nan
        #: By decision (``choice`` selects, ``~choice`` removes): the variable index, the value, and whether the value
        #: is assigned rather than removed.
        self._effects: dict[int, tuple[int, int, bool]] = {}
        for variable_index, (_, choices, absent_value, presence_choice) in enumerate(channels):
            if absent_value is not None:
                self._effects |= {
                    presence_choice: (variable_index, absent_value, False),
                    ~presence_choice: (variable_index, absent_value, True),
                }
            for value, choice in choices.items():
                self._effects |= {choice: (variable_index, value, True), ~choice: (variable_index, value, False)}
        self._domains = [channel.get_domain() for channel in channels]
        self._state = _Snapshot(self._domains, list(range(len(channels))), math.nan)
        self._states: list[_Snapshot] = []

    # Host-specific methods.

    @abstractmethod
    def _fail(self) -> NoReturn: ...

    @abstractmethod
    def _get_depth(self) -> int:
        """Return the depth counter, which the host restores on backtracking."""

    @abstractmethod
    def _set_depth(self, depth: int) -> None: ...

    @abstractmethod
    def _read_changed_domains(self, domains: list[Domain], undecided: list[int], read_all: bool) -> dict[int, Domain]:
        """Return the domains that shrank, or all if ``read_all``, by variable index.

        Fail if a variable has none of the values that ``domains`` lists for it.
        """

    @abstractmethod
    def _restrict_domain(self, variable_index: int, values: Domain) -> None:
        """Restrict a variable to ``values``, with no assumption about its current domain."""

    @abstractmethod
    def _assign_value(self, variable_index: int, value: int) -> None: ...

    @abstractmethod
    def _remove_values(self, variable_index: int, removed: list[int], remaining: Domain) -> None: ...

    @abstractmethod
    def _get_cost_bound(self) -> int:
        """Return the worst value in the cost variable's domain."""

    @abstractmethod
    def _tighten_cost(self, low: int | None, high: int | None) -> None: ...

    # Host-independent methods.

    def _choose_branch(self) -> tuple[int, int] | None:
        """Return the index of a smallest unfixed domain, and its value in the propagator's best solution."""
        self._backtrack()
        domains, undecided, _ = self._state
        if not undecided:
            return None
        try:
            selected = set(self._propagator.solve().tolist())
        except Infeasible:
            selected = set()
        variable_index = min(
            undecided,
            key=lambda index: (selected.isdisjoint(self._channels[index].choices.values()), len(domains[index])),
        )
        _, choices, absent_value, _ = self._channels[variable_index]
        values = domains[variable_index]
        fallback_value = absent_value if absent_value is not None and absent_value in values else min(values)
        return variable_index, next((value for value in values if choices.get(value) in selected), fallback_value)

    def _backtrack(self) -> int:
        """Discard the snapshots that the host has backtracked past, and return its depth."""
        depth = self._get_depth()
        if depth < len(self._states):
            self._state = self._states[depth]
            del self._states[depth:]
            self._propagator.pop_to(depth)
        return depth

    def _initialize_domains(self) -> None:
        """Restrict the domains to the values of allowed choices, and assign the values of required choices."""
        domains = [set(values) for values in self._domains]
        forbidden = np.flatnonzero(~get_allowed_mask(self._constraint))
        decisions = [*self._constraint.view.engine.required.tolist(), *(~forbidden).tolist()]
        for variable_index, value, is_assigned in filter(None, map(self._effects.get, decisions)):
            if is_assigned:
                domains[variable_index] &= {value}
            else:
                domains[variable_index].discard(value)
        for variable_index, values in enumerate(domains):
            self._restrict_domain(variable_index, frozenset(values))

    def _run_propagation(self) -> None:
        """Read the domain changes, filter against the cost bound, and write the reductions back to the host."""
        depth = self._backtrack()
        bound = self._fixed_bound if self._cost is None else self._get_cost_bound()
        domains, undecided, previous_bound = self._state
        changes = self._read_changed_domains(domains, undecided, read_all=not depth)
        if not changes and bound == previous_bound:
            return
        self._states.append(self._state)
        self._propagator.push()
        self._set_depth(depth + 1)
        domains = domains.copy()
        self._enqueue_changes(changes, domains)
        internal_bound = self._units.to_internal_bound(float(bound))
        dual_bound, decisions = self._propagator.propagate(internal_bound) or self._fail()
        self._apply_decisions(decisions.tolist(), domains)
        undecided = [variable_index for variable_index in undecided if len(domains[variable_index]) > 1]
        self._state = _Snapshot(domains, undecided, bound)
        if not undecided and decisions.size:
            # Incomplete filtering may have fixed every variable without checking the full assignment.
            self._enqueue_changes(self._read_changed_domains(domains, undecided, read_all=True), domains)
            dual_bound, _ = self._propagator.propagate(internal_bound) or self._fail()
        if self._cost is not None and math.isfinite(total := self._units.to_user_units(dual_bound)):
            if self._is_cost_equality and not undecided:
                self._tighten_cost(int(total), int(total))
            elif self._constraint.maximize:
                self._tighten_cost(None, math.floor(total))
            else:
                self._tighten_cost(math.ceil(total), None)

    def _enqueue_changes(self, changes: dict[int, Domain], domains: list[Domain]) -> None:
        """Append the decisions that ``changes`` implies to the propagator's queue, and update ``domains``."""
        pending = self._propagator.pending
        for variable_index, remaining in changes.items():
            _, choices, absent_value, presence_choice = self._channels[variable_index]
            if len(remaining) == 1:
                (value,) = remaining
                pending.append(~presence_choice if value == absent_value else choices[value])
            else:
                pending += [
                    presence_choice if value == absent_value else ~choices[value]
                    for value in domains[variable_index] - remaining
                ]
            domains[variable_index] = remaining

    def _apply_decisions(self, decisions: Iterable[int], domains: list[Domain]) -> None:
        """Apply the propagator's ``decisions`` to the host's variables and to ``domains``."""
        removed: dict[int, list[int]] = {}
        for variable_index, value, is_assigned in filter(None, map(self._effects.get, decisions)):
            if not is_assigned:
                removed.setdefault(variable_index, []).append(value)
            elif len(domains[variable_index]) > 1 or value not in domains[variable_index]:
                self._assign_value(variable_index, value)
                domains[variable_index] = frozenset((value,))
        for variable_index, values in removed.items():
            if not domains[variable_index].isdisjoint(values):
                domains[variable_index] = domains[variable_index].difference(values)
                self._remove_values(variable_index, values, domains[variable_index])
