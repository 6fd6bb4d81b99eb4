"""All uses of ``pywrapcp``'s Python hooks, which OR-Tools drops after 9.15.

The solver fails by ``longjmp``. Its wrapper converts that to an exception only in ``SetValue``, ``SetMin``,
``SetMax``, ``SetRange``, ``RemoveValue``, ``RemoveValues``, ``Add`` and ``Fail``, and only if none of these calls is
nested inside. Any other failure within a hook jumps over Python's frames and corrupts the interpreter. ``Value``
aborts the process on an unfixed variable. A hook is a Python method that the solver calls; a demon is the solver's
term for a callback on a domain change.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from dualsieve._runtime.extras import import_optional

pywrapcp = import_optional("ortools.constraint_solver.pywrapcp", "ortools")
if not hasattr(pywrapcp, "PyConstraint"):
    raise ImportError(
        "post_ortools requires pywrapcp.PyConstraint, which the installed OR-Tools lacks. "
        "Install a version below 9.16 with: pip install 'dualsieve[ortools]'"
    )


def restrict_domain(solver: Any, variable: Any, values: Iterable[int]) -> None:
    """Restrict ``variable`` to ``values`` as a search starts.

    A failure in ``SetValues`` would corrupt the interpreter, so it receives only values that are in the domain.
    """
    low = variable.Min()
    high = variable.Max()
    remaining = sorted(value for value in values if low <= value <= high and variable.Contains(value))
    if not remaining:
        solver.Fail()
    variable.SetRange(remaining[0], remaining[-1])
    if variable.Size() > len(remaining):
        variable.SetValues(remaining)


class OrtoolsHook(pywrapcp.PyConstraint):  # type: ignore[misc,name-defined]
    """A constraint that forwards the solver's events to Python callbacks.

    ``propagate_initially`` is called when a search starts. ``propagate`` is called after ``variables`` or ``cost``
    change, once the native constraints have reached their fixpoint.
    ``on_change``, unless it is ``None``, is called immediately with the index of each modified variable.
    """

    def __init__(
        self,
        solver: Any,
        variables: Sequence[Any],
        cost: Any,
        propagate_initially: Callable[[], None],
        propagate: Callable[[], None],
        on_change: Callable[[int], None] | None,
    ) -> None:
        super().__init__(solver)
        self._variables = variables
        self._cost = cost
        self._propagate_initially = propagate_initially
        self._propagate = propagate
        self._on_change = on_change

    def Post(self) -> None:
        propagate = self._propagate
        on_change = self._on_change
        delayed_demon = self.DelayedDemon(lambda _: propagate())
        for variable_index, variable in enumerate(self._variables):
            variable.WhenDomain(delayed_demon)
            if on_change:
                variable.WhenDomain(self.Demon(lambda _, variable_index: on_change(variable_index), variable_index))
        if self._cost is not None:
            self._cost.WhenRange(delayed_demon)

    def InitialPropagate(self) -> None:
        self._propagate_initially()


class Brancher(pywrapcp.PyDecisionBuilder):  # type: ignore[misc,name-defined]
    """A decision builder. ``choose_branch`` returns the next variable and value, or ``None`` if there is none."""

    def __init__(self, choose_branch: Callable[[], tuple[Any, int] | None]) -> None:
        super().__init__()
        self._choose_branch = choose_branch

    def Next(self, solver: Any) -> Any:
        decision = self._choose_branch()
        return None if decision is None else solver.AssignVariableValue(*decision)
