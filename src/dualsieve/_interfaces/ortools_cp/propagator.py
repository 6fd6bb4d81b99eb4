"""The propagator that ``post_ortools`` posts."""

from typing import Any, NoReturn

from dualsieve._interfaces import tuning
from dualsieve._interfaces.cp_propagator import CpPropagator, Domain
from dualsieve._interfaces.ortools_cp.hooks import Brancher, OrtoolsHook, restrict_domain
from dualsieve._interfaces.post_arguments import PostArguments


class _DomainCache:
    """The most recently read domains, shared by all constraints posted in one solver to avoid repeated reads.

    Domains only shrink between two backtracks, so a domain of unchanged size is unchanged.
    """

    def __init__(self) -> None:
        self._fail_stamp = -1
        self.domains: dict[int, Domain] = {}

    def clear_if_backtracked(self, solver: Any) -> None:
        if (fail_stamp := solver.FailStamp()) != self._fail_stamp:
            self._fail_stamp = fail_stamp
            self.domains.clear()


class OrtoolsPropagator(CpPropagator):
    """A constraint posted in a ``pywrapcp.Solver``. It reads only the domains that changed."""

    def __init__(self, solver: Any, arguments: PostArguments, max_duals: int | None, equal: bool) -> None:
        super().__init__(arguments, max_duals, equal)
        self._solver = solver
        self._variables = [channel.variable for channel in self._channels]
        self._size_getters = [variable.Size for variable in self._variables]
        self._cache_keys = [int(variable.this) for variable in self._variables]
        self._domain_cache = vars(solver).setdefault("_dualsieve", _DomainCache())
        # The depth is stored as a variable's minimum. The solver must own that variable, because it
        # writes to it even during destruction.
        self._depth_counter = solver.IntVar(0, 2**62)
        # The solver holds no reference to a decision builder, so this attribute keeps it alive.
        self._brancher = Brancher(self._get_next_decision)
        self._modified_indices: set[int] | None = None if len(self._variables) <= tuning.MAX_POLLED_VARIABLES else set()
        on_change = None if self._modified_indices is None else self._modified_indices.add
        self._hook = OrtoolsHook(
            solver, self._variables, self._cost, self._propagate_initially, self._run_propagation, on_change
        )
        solver.Add(self._hook)

    def branching(self) -> Any:
        """Return a decision builder: smallest unfixed domain first, at its value in the propagator's solution."""
        return self._brancher

    def _get_next_decision(self) -> tuple[Any, int] | None:
        decision = self._choose_branch()
        return None if decision is None else (self._variables[decision[0]], decision[1])

    def _propagate_initially(self) -> None:
        if self._cost is not None and self._cost.Min() > self._cost.Max():
            self._fail()
        self._initialize_domains()
        self._run_propagation()

    def _fail(self) -> NoReturn:
        self._solver.Fail()
        raise AssertionError("the solver did not fail")

    def _get_depth(self) -> int:
        return self._depth_counter.Min()

    def _set_depth(self, depth: int) -> None:
        self._depth_counter.SetMin(depth)

    def _read_changed_domains(self, domains: list[Domain], undecided: list[int], read_all: bool) -> dict[int, Domain]:
        size_getters = self._size_getters
        if read_all:
            changed_sizes = {variable_index: size() for variable_index, size in enumerate(size_getters)}
        else:
            candidates = undecided if self._modified_indices is None else self._modified_indices
            changed_sizes = {
                variable_index: size
                for variable_index in candidates
                if (size := size_getters[variable_index]()) != len(domains[variable_index])
            }
        if self._modified_indices:
            self._modified_indices.clear()
        self._domain_cache.clear_if_backtracked(self._solver)
        return {
            variable_index: self._read_domain(variable_index, domains[variable_index], size)
            for variable_index, size in changed_sizes.items()
        }

    def _read_domain(self, variable_index: int, known_domain: Domain, size: int) -> Domain:
        variable = self._variables[variable_index]
        if size == 1:
            if (value := variable.Min()) not in known_domain:
                self._fail()
            return frozenset((value,))
        remaining = self._domain_cache.domains.get(self._cache_keys[variable_index])
        if remaining is None or len(remaining) != size:
            remaining = self._domain_cache.domains[self._cache_keys[variable_index]] = frozenset(
                filter(variable.Contains, known_domain)
            )
        return remaining

    def _restrict_domain(self, variable_index: int, values: Domain) -> None:
        restrict_domain(self._solver, self._variables[variable_index], values)

    def _assign_value(self, variable_index: int, value: int) -> None:
        self._variables[variable_index].SetValue(value)

    def _remove_values(self, variable_index: int, removed: list[int], remaining: Domain) -> None:
        self._variables[variable_index].RemoveValues(removed)
        self._domain_cache.domains[self._cache_keys[variable_index]] = remaining

    def _get_cost_bound(self) -> int:
        return self._cost.Min() if self._constraint.maximize else self._cost.Max()

    def _tighten_cost(self, low: int | None, high: int | None) -> None:
        if low is not None:
            self._cost.SetMin(low)
        if high is not None:
            self._cost.SetMax(high)
