"""The Constraint base class, with the methods common to all constraints."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._constraints.explanation_builder import build_explanation
from dualsieve._constraints.input.alignment import check_order
from dualsieve._constraints.input.checks import as_limit, as_mask, as_number, check_callable
from dualsieve._constraints.monitored_solve import SolutionCallback, solve_with_monitor
from dualsieve._constraints.propagator import Propagator
from dualsieve._constraints.results.explanation import Explanation
from dualsieve._constraints.results.filtering import Filtering
from dualsieve._constraints.results.marginals import Marginals
from dualsieve._constraints.results.solution import Solution
from dualsieve._constraints.units import Units
from dualsieve._constraints.verify import verify
from dualsieve._constraints.view import View
from dualsieve._engines.engine import FilteringMethod
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.text import format_list
from dualsieve._runtime.types import Floats

if TYPE_CHECKING:  # HiGHS and SciPy are imported lazily.
    from dualsieve._constraints.dual import Dual


@public
class Constraint(ABC):
    """A weighted constraint: a set of solutions, each a subset of the choices with a total cost.

    Constraints are immutable and keep their own copy of the input. Build one of the subclasses, such as
    ``Assignment``; all have the methods of this class.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> isinstance(jobs, ds.Constraint)
    True
    >>> jobs.solve()
    <Solution: total 5, 3 of 9 chosen>
    >>> jobs.filter(6)
    <Filtering: 7 of 9 kept, 0 mandatory, best bound 5>
    """

    _method_names: ClassVar[tuple[str, ...]] = ("auto", "lp")

    def __init__(self, view: View) -> None:
        #: Internal access to the engine and the labels. It may change in any release.
        self.view = view

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the costs, and of every input and output array."""
        return self.view.choices.shape

    @property
    def maximize(self) -> bool:
        """Whether the total is maximised."""
        return self.view.units.maximize

    @property
    def costs(self) -> Floats:
        """A copy of the costs, with an infinity for each choice that is forbidden or excluded by ``restrict``."""
        return self.view.get_costs(slice(None)).reshape(self.shape)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        relative_gap: float = 0.0,
        initial_solution: ArrayLike | None = None,
        callback: SolutionCallback | None = None,
    ) -> Solution:
        """Return an optimal solution.

        Parameters
        ----------
        time_limit : float, optional
            In seconds. On timeout, return the best solution found; its ``optimal`` and ``bound`` give its quality.
        relative_gap : float
            Stop once ``abs(total - bound) <= relative_gap * abs(total)``. ``optimal`` is true only on proof.
        initial_solution : bool array, optional
            A mask shaped like the costs. If it is feasible, the result is no worse under any ``time_limit``.
            Otherwise it is ignored.
        callback : function, optional
            Receives each improving ``Solution``, with its ``bound``, possibly on another thread. A true return value
            stops the search, and an exception is raised to the caller.

        Raises
        ------
        Infeasible
            If there is no solution.
        SolverError
            If no solution was found within ``time_limit``.
        """
        limits = SolveLimits(as_limit(time_limit, "time_limit"))
        gap = as_limit(as_number(relative_gap, "relative_gap"), "relative_gap")
        if callback is not None:
            check_callable(callback, "callback")
        if initial_solution is not None:
            check_order(initial_solution, "initial_solution", self.view.choices.axes)
            mask = as_mask(initial_solution, "initial_solution", self.shape).ravel()
            return solve_with_monitor(self.view, limits, gap, mask, callback)
        if gap or callback is not None:
            return solve_with_monitor(self.view, limits, gap, None, callback)
        return self.view.solve(None if time_limit is None else limits)

    def marginals(self, method: str = "auto", *, time_limit: float | None = None) -> Marginals:
        """Return the best total with each choice forced and with each choice banned.

        Parameters
        ----------
        method : str
            ``"auto"`` is the fastest exact algorithm, ``"lp"`` the paper's Algorithm 1, and ``"frank"``
            (StableSet) its one run of Frank's algorithm per clique. All return the same values.
        time_limit : float, optional
            In seconds. On timeout, return bounds with ``exact`` false. A solution is always found.

        Raises
        ------
        Infeasible
            If there is no solution.
        """
        limits = SolveLimits(as_limit(time_limit, "time_limit"))
        return self.view.compute_marginals(limits, self._resolve_method(method))

    def filter(
        self, bound: float, *, method: str = "auto", time_limit: float | None = None, max_duals: int | None = None
    ) -> Filtering:
        """Remove every choice that is in no solution within ``bound``.

        Parameters
        ----------
        bound : float
            Inclusive: total <= bound, or >= when maximising.
        method : str
            As for ``marginals``, or ``"one-dual"`` for classical reduced-cost fixing.
        time_limit : float, optional
            In seconds. On timeout the filtering is sound, but may be incomplete.
        max_duals : int, optional
            Maximum number of dual solutions. At that count the filtering is sound, but may be incomplete.
        """
        bound = as_number(bound, "bound")
        limits = SolveLimits(as_limit(time_limit, "time_limit"), as_limit(max_duals, "max_duals", is_integral=True))
        return self.view.filter(bound, limits, self._resolve_method(method, "one-dual"))

    def restrict(self, allowed: ArrayLike | None = None, required: ArrayLike | None = None) -> Self:
        """Return a copy with narrower domains. The shape is unchanged, and restrictions accumulate.

        Parameters
        ----------
        allowed : bool array, optional
            Solutions may select only these choices.
        required : bool array, optional
            Solutions must select all of these choices.
        """
        check_order(allowed, "allowed", self.view.choices.axes)
        check_order(required, "required", self.view.choices.axes)
        allowed_mask = None if allowed is None else as_mask(allowed, "allowed", self.shape)
        required_indices = None if required is None else np.flatnonzero(as_mask(required, "required", self.shape))
        restricted = copy.copy(self)
        restricted.view = self.view.with_engine(self.view.engine.with_domains(allowed_mask, required_indices))
        return restricted

    def subject_to(
        self,
        uses: Any,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        axis: int | tuple[int, ...] | None = None,
        under: ArrayLike | None = None,
        over: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
    ) -> Self:
        """Return a copy with the linear side constraints ``lower <= uses[chosen].sum() <= upper``.

        Calls accumulate. On the result ``solve``, ``filter`` and ``ranked`` are exact, by a search that a time limit
        can interrupt, and ``marginals`` returns the optimum and bounds. The search uses at most about 512 MB,
        plus a few copies of ``uses`` and the memory of HiGHS if it solves the remaining problem.

        Parameters
        ----------
        uses : array or SciPy sparse matrix
            The coefficients, of any sign: an array shaped like the costs, a stack of k such arrays, or a sparse matrix
            of k rows over the flattened choices. The coefficients of forbidden choices are ignored.
        lower, upper : number or k numbers, optional
            The inclusive sides of each limit.
        axis : int or tuple of ints, optional
            If given, ``uses`` broadcasts to the shape, and there is a limit for each entry of
            ``(uses * chosen).sum(axis)``. The sides and the penalties broadcast to that shape.
        under, over : number or k numbers, optional
            The penalty on the total per unit below ``lower``, or above ``upper``, which makes that side soft.
            With ``None`` or ``inf`` the side is hard.
        labels : optional
            A name for each limit, for messages. With ``axis`` the remaining axes name the limits, and a single
            string is a prefix for those names.

        Examples
        --------
        >>> import dualsieve as ds
        >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
        >>> best = jobs.subject_to([[1, 6, 2], [5, 2, 1], [2, 1, 3]], upper=8).solve()
        >>> best.total, best.used
        (6.0, array([6.]))
        """
        from dualsieve._constraints.side_constraints import read_limits
        from dualsieve._constraints.soft_limits import scale_penalties
        from dualsieve._search.side_constraints.engine import add_side_constraints

        view = self.view
        rows, limits = read_limits(
            uses, lower, upper, labels, view.engine, view.choices, axis=axis, under=under, over=over
        )
        if rows.is_soft:
            view, rows = scale_penalties(view, rows, limits)
        constrained = copy.copy(self)
        constrained.view = view.with_engine(
            add_side_constraints(view.engine, rows, limits, view.units.sign / view.units.scale)
        )
        return constrained

    @abstractmethod
    def to_lp(self) -> "Constraint":
        """Return the LP formulation, with its incompatible sets.

        Returns
        -------
        LinearProgram
            Its first columns are the flattened choices.
        """

    def duals(self) -> "list[Dual]":
        """Return a complete family: optimal duals of ``to_lp()`` among which each choice has its exact reduced cost.

        There is at most one dual per incompatible set. Choices in no solution are covered by ``costless_dual``.
        """
        from dualsieve._constraints.dual import Dual
        from dualsieve._engines.lp.duals import compute_complete_family

        with self.view.open_engine() as engine:
            faces = compute_complete_family(engine.get_formulation(), engine.compute_marginals(SolveLimits()).forced)
        return [Dual(self.view, face, self.view.units) for face in faces]

    def dual_for(self, choices: Iterable[Any], *, optimal: bool = True) -> "Dual":
        """Return one dual that gives the forced totals of some pairwise incompatible choices.

        It solves the paper's D_I^z, or with ``optimal=False`` its D_I, whose objective may lie below the optimum.

        Parameters
        ----------
        choices : collection
            Indices into the costs. No solution may select two of these choices.
        optimal : bool
            Whether the dual must be optimal.
        """
        from dualsieve._constraints.dual import Dual
        from dualsieve._engines.lp.duals import compute_set_dual

        if not np.iterable(choices):
            raise InvalidInput(f"choices must be a collection, got {choices!r}")
        members = np.unique(np.array([self.view.choices.to_flat_index(choice) for choice in choices], np.int64))
        with self.view.open_engine() as engine:
            return Dual(self.view, compute_set_dual(engine.get_formulation(), members, optimal), self.view.units)

    def dual(self, row_duals: ArrayLike) -> "Dual":
        """Create a ``Dual`` from user-supplied optimal row duals, to test which reduced costs are exact.

        Parameters
        ----------
        row_duals : float array
            One value per row of ``to_lp()``. Raises ``InvalidInput`` unless they are feasible and optimal.
        """
        from dualsieve._constraints.dual import Dual, read_dual_face

        with self.view.open_engine():
            return Dual(self.view, read_dual_face(self.view, row_duals), self.view.units)

    def costless_dual(self) -> "Dual":
        """Return a dual for zero costs whose reduced cost is positive exactly for the choices in no solution."""
        from dualsieve._constraints.dual import Dual
        from dualsieve._engines.lp.duals import compute_costless_dual

        with self.view.open_engine() as engine:
            return Dual(self.view, compute_costless_dual(engine.get_formulation()), Units())

    def explain(self, choice: Any, bound: float) -> Explanation:
        """Return a solution within ``bound`` that selects ``choice``, or a dual proof that none exists.

        Parameters
        ----------
        choice : int or pair of ints
            An index into the costs, as returned by ``find``.
        bound : float
            Inclusive: total <= bound, or >= when maximising.
        """
        flat_index = self.view.choices.to_flat_index(choice)
        return build_explanation(self.view, flat_index, as_number(bound, "bound"), partial(verify, self), SolveLimits())

    def ranked(self, bound: float | None = None) -> Iterator[Solution]:
        """Lazily enumerate all solutions within ``bound``, best first and without duplicates.

        Parameters
        ----------
        bound : float, optional
            Inclusive. By default all solutions are enumerated.

        Examples
        --------
        >>> import dualsieve as ds
        >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
        >>> [solution.total for solution in jobs.ranked(bound=6)]
        [5.0, 6.0, 6.0]
        """
        return self.view.iter_ranked_solutions(None if bound is None else as_number(bound, "bound"))

    def propagator(self, max_duals: int | None = None) -> Propagator:
        """Create an incremental propagator for use in a search.

        Parameters
        ----------
        max_duals : int, optional
            The filtering strength: 1 is reduced-cost fixing, and the default is arc-consistency.
        """
        return Propagator(self.view, max_duals)

    def find(self, *labels: Any) -> Any:
        """Return the index into the costs of the choice identified by ``labels``.

        Parameters
        ----------
        *labels
            A row and a column, a tail and a head, or the one label of a vertex or an interval. In a stack the
            part's label comes first.
        """
        choices = self.view.choices
        matches = choices.find_by_labels(labels)
        if len(matches) != 1:
            formatted_labels = ", ".join(map(repr, labels))
            plural = "s" if len(labels) > 1 else ""
            hint = choices.suggest_choice(labels)
            if len(matches):
                hint = f"; their flat positions are {format_list(map(str, matches), len(matches))}"
            raise InvalidInput(
                f"{len(matches) or 'no'} {choices.noun}s have the label{plural} {formatted_labels}{hint}"
            )
        if len(self.shape) == 1:
            return int(matches[0])
        return tuple(map(int, np.unravel_index(matches[0], self.shape)))

    def __repr__(self) -> str:
        sense = "maximising" if self.maximize else "minimising"
        engine = self.view.engine
        suffix = ", under limits" if engine.has_side_constraints else ""
        return f"<{type(self).__name__}: {np.count_nonzero(engine.costs < np.inf):,} choices, {sense}{suffix}>"

    def _resolve_method(self, name: str, *extra_names: str) -> FilteringMethod:
        """Validate the method ``name`` and return its implementation. ``extra_names`` are also accepted."""
        valid_names = self._method_names + extra_names
        if not isinstance(name, str) or name not in valid_names:
            raise InvalidInput(f"method must be one of {', '.join(map(repr, valid_names))}, got {name!r}")
        if name not in ("lp", "one-dual"):
            return self._get_native_method(name)
        from dualsieve._engines.linear import LpMethod

        return LpMethod(self.view.engine, one_dual=name == "one-dual")

    def _get_native_method(self, name: str) -> FilteringMethod:
        """Return the method ``name``, which does not use the LP formulation."""
        return self.view.engine


def compute_marginals_within(constraint: Constraint, method: str, limits: SolveLimits) -> Marginals:
    """Like ``Constraint.marginals``, with ``limits`` in place of a time limit."""
    return constraint.view.compute_marginals(limits, constraint._resolve_method(method))  # noqa: SLF001


def check_constraint(constraint: Any) -> None:
    if not isinstance(constraint, Constraint):
        raise InvalidInput(f"constraint must be a dualsieve Constraint, got {type(constraint).__name__}")
