"""The propagator that ``post_choco`` posts."""

from collections.abc import Callable
from typing import Any, NoReturn

from dualsieve._interfaces.choco.hooks import ChocoHook, Contradiction, create_host
from dualsieve._interfaces.cp_propagator import CpPropagator, Domain
from dualsieve._interfaces.post_arguments import PostArguments
from dualsieve._runtime.errors import InvalidInput


class ChocoPropagator(CpPropagator):
    """A constraint posted in a ``pychoco.Model``.

    A bounded domain cannot represent holes. The propagator stores them, and bound updates skip them.
    """

    def __init__(self, model: Any, arguments: PostArguments, max_duals: int | None, equal: bool) -> None:
        super().__init__(arguments, max_duals, equal)
        self._host = create_host(model)
        self._variables = [channel.variable for channel in self._channels]
        self._is_enumerated = [bool(variable.has_enumerated_domain()) for variable in self._variables]
        self._depth_counter = model.make_state_int(0)
        self._watched_variables = self._variables.copy()
        if self._cost is not None:
            self._watched_variables.append(self._cost)
        if not self._watched_variables:
            self._watched_variables.append(model.intvar(0))
        self._hook = ChocoHook(self._watched_variables, self._propagate)
        self._hook.post()

    def branching(self, *others: Any) -> tuple[list[Any], Callable[[Any], Any], Callable[[Any], int]]:
        """Return the arguments of ``set_custom_search``: smallest unfixed domain first, at the best solution's value.

        Choco then branches on no other variable. So the cost variable follows, from its best value, and then each of
        ``others``, from its lower bound.
        """
        for other in others:
            if not (isinstance(other, self._host.variable_type) and self._host.is_owner_of(other)):
                raise InvalidInput(f"branching was given {other!r}, which is not a variable of the model")
        variables = [*self._watched_variables, *others]
        secondary_variables = variables[len(self._variables) :]
        is_refutable = [_can_remove_interior_values(variable) for variable in self._variables]
        value = 0

        def select_variable(_: Any) -> Any:
            nonlocal value
            if decision := self._hook.call_guarded(self._choose_branch):
                variable_index, value = decision
                variable = self._variables[variable_index]
                if not is_refutable[variable_index] and value != variable.get_ub():
                    value = variable.get_lb()  # Choco cannot refute an interior value, and would retry it indefinitely.
                return variable
            # After an exception, branching on a watched variable makes the search fail.
            candidates = variables if self._state.undecided else secondary_variables
            variable = next((candidate for candidate in candidates if not candidate.is_instantiated()), None)
            if variable is not None:
                prefers_upper_bound = variable is self._cost and self._constraint.maximize
                value = variable.get_ub() if prefers_upper_bound else variable.get_lb()
            return variable

        return variables, select_variable, lambda _: value

    def _propagate(self) -> None:
        if not self._get_depth():
            self._initialize_domains()
        self._run_propagation()

    def _fail(self) -> NoReturn:
        raise Contradiction

    def _get_depth(self) -> int:
        return self._depth_counter.get()

    def _set_depth(self, depth: int) -> None:
        self._depth_counter.set(depth)

    def _read_changed_domains(self, domains: list[Domain], undecided: list[int], read_all: bool) -> dict[int, Domain]:
        indices = range(len(domains)) if read_all else undecided
        current_domains = {index: self._read_domain(index, domains[index]) for index in indices}
        return {
            index: values for index, values in current_domains.items() if read_all or len(values) < len(domains[index])
        }

    def _read_domain(self, variable_index: int, known_domain: Domain) -> Domain:
        variable = self._variables[variable_index]
        low = variable.get_lb()
        high = variable.get_ub()
        if high - low > 1 and self._is_enumerated[variable_index]:
            remaining = known_domain.intersection(variable.get_domain_values())
        else:
            remaining = frozenset(value for value in known_domain if low <= value <= high)
        if low not in remaining or high not in remaining:
            self._tighten_bounds(variable_index, remaining)
        return remaining

    def _tighten_bounds(self, variable_index: int, values: Domain) -> None:
        if not values:
            self._fail()
        self._variables[variable_index].update_lb(min(values))
        self._variables[variable_index].update_ub(max(values))

    def _restrict_domain(self, variable_index: int, values: Domain) -> None:
        variable = self._variables[variable_index]
        low = variable.get_lb()
        high = variable.get_ub()
        self._tighten_bounds(variable_index, frozenset(value for value in values if low <= value <= high))
        if self._is_enumerated[variable_index]:
            for value in set(variable.get_domain_values()) - values:
                variable.remove_value(value)

    def _assign_value(self, variable_index: int, value: int) -> None:
        variable = self._variables[variable_index]
        if not variable.get_lb() <= value <= variable.get_ub():  # ``value`` may overflow Choco's 32 bits.
            self._fail()
        variable.instantiate_to(value)

    def _remove_values(self, variable_index: int, removed: list[int], remaining: Domain) -> None:
        self._tighten_bounds(variable_index, remaining)
        if self._is_enumerated[variable_index]:
            low = min(remaining)
            high = max(remaining)
            for value in removed:
                if low < value < high:
                    self._variables[variable_index].remove_value(value)

    def _get_cost_bound(self) -> int:
        return self._cost.get_lb() if self._constraint.maximize else self._cost.get_ub()

    def _tighten_cost(self, low: int | None, high: int | None) -> None:
        """Intersect the cost's bounds with ``low`` and ``high`` in Python, since a total may overflow 32 bits."""
        current_lower = self._cost.get_lb()
        current_upper = self._cost.get_ub()
        low = current_lower if low is None else max(low, current_lower)
        high = current_upper if high is None else min(high, current_upper)
        if low > high:
            self._fail()
        self._cost.update_lb(low)
        self._cost.update_ub(high)


def _can_remove_interior_values(variable: Any) -> bool:
    """Return whether the domain supports holes. A scaled view of a bounded variable also reports an enumerated one."""
    if not variable.has_enumerated_domain():
        return False
    return not variable.is_view() or len(variable.get_domain_values()) > variable.get_ub() - variable.get_lb()
