"""The Dual class."""

from functools import cached_property
from typing import Any

import numpy as np

from dualsieve._constraints.input.checks import as_floats
from dualsieve._constraints.results.solution import Solution
from dualsieve._constraints.units import Units
from dualsieve._constraints.view import View
from dualsieve._engines.lp.face import Face
from dualsieve._engines.lp.solver import LpSolver
from dualsieve._runtime.errors import Infeasible, InvalidInput
from dualsieve._runtime.naming import public
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.text import format_number
from dualsieve._runtime.types import Bools, Floats, Ints

#: Tolerance on the suboptimality of a user's dual, relative to the magnitude of the costs and duals.
_OPTIMALITY_TOLERANCE = 1e-9
#: In user units, the maximum magnitude of a user's dual whose sign prices an infinite side of its row.
_SIGN_TOLERANCE = 1e-7


@public
class Dual:
    """A dual solution u of a constraint's formulation, ``to_lp()``.

    For every choice, ``objective + reduced_costs`` is a bound on the forced total.

    Attributes
    ----------
    row_duals : float array
        One for each row.
    objective : float
        The dual objective, a bound on the optimum.
    reduced_costs : float array
        ``c - uA``, shaped like the costs: at least 0, or at most 0 when maximising, as in the paper. Where
        x <= 1 or a required choice has its own multiplier, that is included, so the reduced cost is 0.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> dual = jobs.dual_for([(1, 0), (1, 1), (1, 2)])
    >>> round(dual.objective + dual.reduced_costs[1, 2].item(), 6)
    9.0
    >>> dual.witness((1, 2)).total
    9.0
    """

    def __init__(self, view: View, face: Face, units: Units) -> None:
        self._view = view
        self._face = face
        # ``+ 0.0`` makes a copy, because ``to_user_units`` converts an array in place.
        self.row_duals: Floats = units.to_user_units(face.prices.duals + 0.0)
        self.objective: float = units.to_user_units(face.prices.compute_objective(face.formulation.bounds))
        self.reduced_costs: Floats = units.to_user_units(face.compute_reduced_costs()).reshape(view.choices.shape)

    def witness(self, choice: Any) -> Solution | None:
        """Return a solution that selects ``choice`` and satisfies the excluded complementary slackness conditions.

        A witness exists if and only if the choice's reduced cost is exact (Corollary 1), and it is then a best
        solution with that choice (Theorem 2). This is a feasibility problem: the costs are not used.

        Parameters
        ----------
        choice : int or pair of ints
            An index into the costs, as returned by ``find``.
        """
        selected = self._find_support(self._view.choices.to_flat_index(choice))
        return None if selected is None else self._view.build_solution(selected)

    @cached_property
    def exact(self) -> Bools:
        """Mask of the choices that have a ``witness``: ``objective + reduced_costs`` is their forced total."""
        exact = np.zeros(self._face.formulation.choice_count, bool)
        for choice in range(len(exact)):
            if not exact[choice] and (selected := self._find_support(choice)) is not None:
                # At reduced cost 0 the witness is optimal, so it is a witness for all of its choices.
                exact[choice if self.reduced_costs.flat[choice] else selected] = True
        return exact.reshape(self._view.choices.shape)

    def _find_support(self, choice: int) -> Ints | None:
        engine = self._view.engine
        if not engine.is_relaxed:
            return self._face.find_support(choice)
        # A point of the face may be infeasible for the constraint, so compare a best solution with the dual bound.
        if self._face.compute_reduced_costs()[choice] == np.inf:
            return None
        try:
            selected = engine.with_domains(required=np.array([choice])).solve()
        except Infeasible:
            return None
        return selected if self._face.is_attained_by(choice, engine.to_formulation_point(selected)) else None

    def __repr__(self) -> str:
        return (
            f"<Dual: objective {format_number(self.objective)}, "
            f"{np.count_nonzero(self.reduced_costs):,} reduced costs not 0>"
        )


def read_dual_face(view: View, row_duals: Any) -> Face:
    """Validate a user's ``row_duals`` and return their face. Raises ``InvalidInput`` unless they are optimal."""
    formulation = view.engine.get_formulation()
    user_duals = as_floats(row_duals, "row_duals", 1)
    duals = view.units.to_internal_units(user_duals)
    if len(duals) != formulation.rows.row_count:
        raise InvalidInput(f"row_duals has {len(duals)} entries, but to_lp() has {formulation.rows.row_count} rows")
    prices = formulation.price_columns(duals)
    invalid_indices = np.flatnonzero(~(np.abs(prices.duals - duals) <= _SIGN_TOLERANCE * view.units.scale))
    if invalid_indices.size:
        raise InvalidInput(
            f"row_duals[{invalid_indices[0]}] is {user_duals[invalid_indices[0]]}, "
            "which prices no finite bound of its row"
        )
    point = LpSolver(formulation).solve_root(SolveLimits()).point
    optimum = float(formulation.costs @ point)
    objective = prices.compute_objective(formulation.bounds)
    if objective < optimum - _OPTIMALITY_TOLERANCE * (np.abs(formulation.costs) @ point + np.abs(duals).sum()):
        objective_text, optimum_text = (
            format_number(view.units.to_user_units(value)) for value in (objective, optimum)
        )
        raise InvalidInput(
            f"the dual is not optimal: its objective is {objective_text}, and the relaxation's is {optimum_text}"
        )
    return Face(formulation, prices, max(optimum - objective, 0.0))
