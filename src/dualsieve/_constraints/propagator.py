"""The Propagator class."""

import copy
import math
from typing import Any, Self

from dualsieve._constraints.input.checks import as_max_duals, as_number
from dualsieve._constraints.results.filtering import Filtering
from dualsieve._constraints.results.solution import Solution
from dualsieve._constraints.view import View
from dualsieve._runtime.errors import Infeasible, InvalidInput
from dualsieve._runtime.naming import public
from dualsieve._search.propagation import build_incremental_filter


@public
class Propagator:
    """An incremental propagator with backtracking. Create one with ``constraint.propagator()``.

    Changes are cheap and take effect at the next ``propagate``. After a failure nothing is kept until
    ``pop`` restores an earlier state. Use each propagator from one thread only.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> search = jobs.propagator()
    >>> search.push()
    >>> search.require((1, 2))
    >>> search.propagate(8).feasible
    False
    >>> search.pop()
    >>> search.propagate(5)
    <Filtering: 3 of 9 kept, 3 mandatory, best bound 5>
    """

    def __init__(self, view: View, max_duals: int | None) -> None:
        self._view = view
        self._to_flat_index = view.choices.to_flat_index
        self._compressions = []
        while compression := view.find_compression():
            self._compressions.append(compression)
            view = view.apply_compression(compression)
        #: The view whose engine is propagated.
        self._solver_view = view
        self._filter = build_incremental_filter(view.engine, as_max_duals(max_duals))

    @property
    def max_duals(self) -> int | None:
        """The filtering strength: 1 is reduced-cost fixing, ``None`` is arc-consistency. It may be set at any time."""
        strength = self._filter.max_duals
        return None if strength == math.inf else int(strength)

    @max_duals.setter
    def max_duals(self, count: int | None) -> None:
        self._filter.max_duals = as_max_duals(count)

    @property
    def depth(self) -> int:
        """The number of saved states that ``pop`` can restore."""
        return self._filter.depth

    def remove(self, choice: Any) -> None:
        """Forbid ``choice`` in every solution.

        Parameters
        ----------
        choice : int or pair of ints
            An index into the costs, as returned by ``find``.
        """
        self._filter.pending.append(~self._to_flat_index(choice))  # The complement encodes a removal.

    def require(self, choice: Any) -> None:
        """Require ``choice`` in every solution.

        Parameters
        ----------
        choice : int or pair of ints
            An index into the costs, as returned by ``find``.
        """
        self._filter.pending.append(self._to_flat_index(choice))

    def push(self) -> None:
        """Save the current state."""
        self._filter.push()

    def pop(self) -> None:
        """Restore the state of the last ``push``."""
        depth = self._filter.depth
        if not depth:
            raise InvalidInput("pop() without a push()")
        self._filter.pop_to(depth - 1)

    def propagate(self, bound: float) -> Filtering:
        """Filter under the current domains. Removed and mandatory choices persist until ``pop``.

        Parameters
        ----------
        bound : float
            Inclusive: total <= bound, or >= when maximising.
        """
        view = self._solver_view
        bound = as_number(bound, "bound")
        for compression in self._compressions:
            bound = compression.compress_bound(bound)
        filtering = view.build_filtering(*self._filter.filter_domains(view.units.to_internal_bound(bound)))
        for compression in reversed(self._compressions):
            filtering = compression.expand_filtering(filtering, self._view.describe)
        return filtering

    def solve(self) -> Solution:
        """Return a best solution under the current domains, to guide branching. Raises ``Infeasible``.

        ``optimal`` is false if a big-M penalty in its total may have absorbed smaller costs.
        """
        try:
            selected = self._filter.solve()
        except Infeasible as cause:
            raise self._view.to_public_error(cause) from None
        view = self._solver_view
        if not view.engine.is_integral and view.find_compression(
            view.units.to_user_units(view.engine.compute_total(selected))
        ):
            return self._view.build_solution(*self._view.mark_unproven(selected))
        return self._view.build_solution(selected)

    def __copy__(self) -> Self:
        """Return a copy with independent state that shares only the constraint."""
        view = self._view
        return copy.deepcopy(self, {id(shared): shared for shared in (view, view.engine, view.choices)})
