"""The abstract interface that every algorithm implements, and on which search and side constraints depend."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol, Self, TypeVar

import numpy as np

from dualsieve._engines.block_structure import BlockStructure
from dualsieve._engines.exact_solver import Cuts, ExactSolver, LagrangianCosts, Reweighting
from dualsieve._engines.incremental import IncrementalFilter
from dualsieve._engines.limit_spec import LimitSpec
from dualsieve._engines.monitor import SolveMonitor
from dualsieve._engines.pair_counts import PairCounts
from dualsieve._engines.results import (
    Certificate,
    Domains,
    Incumbent,
    InfeasibilityCause,
    MarginalTable,
    MessageItems,
    Usage,
    filter_by_marginals,
)
from dualsieve._engines.subproblem import SubproblemSolver, find_second_best_in_table
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime import tolerance
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints

if TYPE_CHECKING:  # HiGHS and SciPy are imported only by the methods that need them.
    from dualsieve._engines.lp.formulation import Formulation, Structure

#: Up to this many terms, ``math.fsum`` is faster than NumPy's sum.
_MAX_FSUM_TERMS = 64
_NO_CHOICES: Ints = np.empty(0, np.int64)
_Params = TypeVar("_Params")


class FilteringMethod(Protocol):
    """An algorithm that computes marginals and filters domains. Each ``Engine`` is its own fastest method."""

    @property
    def is_exact(self) -> bool: ...

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable: ...

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains: ...


class Engine(ABC):
    """An immutable minimisation problem: a combinatorial structure with costs and domains over flat choice indices.

    A subclass implements ``solve``, ``compute_marginals`` and ``build_structure``, which must respect ``costs`` and
    ``required``. All other methods have defaults, which may be overridden for speed. Methods that need a solution raise
    ``Infeasible`` if none exists. Engines have no labels.

    A *decision* is an integer: ``c`` requires choice c, and ``~c`` forbids it.

    Attributes
    ----------
    costs : float array
        The cost of each choice; ``inf`` forbids the choice.
    required : int array
        The choices that every solution must select, in ascending order.
    is_integral : bool
        Whether all totals are integers that float64 represents exactly, so that no tolerance applies.
    max_term_count : int
        An upper bound on the number of choices in a solution.
    """

    #: The minimum cost that ``with_costs`` accepts.
    min_cost = -math.inf
    #: Whether ``solve`` is fast enough to be called many times with different costs.
    has_fast_solve = True
    #: Whether the formulation has 0/1 points that are not solutions. ``separate_cuts`` cuts those off.
    is_relaxed = False
    #: Whether the engine includes side constraints.
    has_side_constraints = False
    #: Whether any side constraint is soft, so that a total includes penalties as well as costs.
    has_penalties = False
    #: The limits that the last ``side_rows`` represent. Empty unless this engine itself adds side constraints.
    limit_specs: tuple[LimitSpec, ...] = ()
    #: Parameter objects from the ``tuning`` modules that replace the defaults. Copies and wrappers inherit them.
    params: tuple[object, ...] = ()

    class Cache:
        """Lazily computed values that depend on the costs or domains. Each copy of an engine starts with a new one.

        An engine adds fields by overriding this class with a subclass, and annotating ``cache`` with it.
        """

        formulation: "Formulation | None" = None
        #: The selected choices of a proven optimum.
        selected: Ints | None = None
        #: The minimum cost, and the maximum and minimum magnitude, for cost compression.
        cost_extremes: list[float] | None = None

    class SharedCache:
        """Lazily computed values that are valid for any costs and domains. An engine shares them with its copies."""

        structure: "Structure | None" = None
        #: The latest block decomposition. Its type belongs to the search layer, which checks it on reading.
        decomposition: object = None

    def __init__(self, costs: Floats, is_integral: bool, max_term_count: int) -> None:
        self.max_term_count = max_term_count
        self.shared_cache = self.SharedCache()
        self._reset_state(costs, is_integral, _NO_CHOICES)

    def _reset_state(self, costs: Floats, is_integral: bool, required: Ints) -> None:
        self.costs = costs
        self.is_integral = is_integral
        self.required = required
        self.cache = self.Cache()

    def get_params(self, params_type: type[_Params]) -> _Params:
        """Return the first entry of ``params`` that has type ``params_type``, or else that type's defaults."""
        return next((params for params in self.params if isinstance(params, params_type)), params_type())

    # Solving and filtering.

    @abstractmethod
    def solve(self) -> Ints:
        """Return the selected choices of an optimal solution."""

    def solve_within(self, limits: SolveLimits) -> Incumbent:
        """Return the best solution found within ``limits``. Raise ``TimeLimitReached`` if none is found."""
        return Incumbent(self.solve())

    def solve_monitored(self, limits: SolveLimits, monitor: SolveMonitor | None) -> Incumbent:
        """Like ``solve_within``. An engine that searches overrides this, and attaches ``monitor`` to its state."""
        return self.solve_within(limits)

    def solve_to_optimality(self, limits: SolveLimits) -> Ints:
        """Like ``solve``, but a search may raise ``TimeLimitReached`` if ``limits`` expires before its proof."""
        return self.solve()

    @abstractmethod
    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        """Return the forced and banned totals of all choices. May raise ``TimeLimitReached``."""

    def compute_lazy_marginals(self, limits: SolveLimits) -> MarginalTable:
        """Like ``compute_marginals``, but expensive entries may be deferred to ``MarginalTable.lazy``."""
        return self.compute_marginals(limits)

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        """Return the domains of the solutions whose total is at most ``bound``. May raise ``TimeLimitReached``."""
        limits.duals_used += 1
        table = self.compute_marginals(limits)
        return filter_by_marginals(table, self.compute_threshold(table, bound))

    @property
    def is_exact(self) -> bool:
        """Whether ``filter_domains`` achieves arc-consistency given enough time, as far as is currently known."""
        return True

    def check_required(self) -> None:
        """Raise ``Infeasible`` if a required choice is forbidden. The methods above assume that this check passes."""
        if self.required.size:
            forbidden = self.required[self.costs[self.required] == np.inf]
            if forbidden.size:
                raise InfeasibilityCause("{} is both required and forbidden", MessageItems("choice", forbidden[:1]))

    # Engines derived from the same structure. Arguments are neither validated nor copied.

    def with_costs(self, costs: Floats, is_integral: bool) -> Self:
        """Return a copy with new ``costs`` and no penalties. ``costs`` must be ``inf`` wherever ``self.costs`` is."""
        return self._copy(costs, is_integral, self.required)

    def replace_costs(self, costs: Floats, is_integral: bool) -> Self:
        """Like ``with_costs``, but keep the penalties of soft side constraints."""
        return self.with_costs(costs, is_integral)

    def with_domains(self, allowed: Bools | None = None, required: Ints | None = None) -> Self:
        """Return a copy restricted to the ``allowed`` mask, with ``required`` added to the required choices."""
        costs = self.costs if allowed is None else np.where(allowed, self.costs, np.inf)
        all_required = self.required if required is None else np.union1d(self.required, required)
        return self._copy(costs, self.is_integral, all_required)

    def rescale(self, multiplier: float, divisor: float, is_integral: bool) -> Self:
        """Return a copy with costs and penalties scaled by ``multiplier / divisor``."""
        return self.with_costs(self.costs * multiplier / divisor, is_integral)

    def with_decisions(self, decisions: Ints) -> Self:
        """Return a copy in which each entry ``c`` of ``decisions`` requires choice c, and each ``~c`` forbids it."""
        allowed = ~self.to_mask(~decisions[decisions < 0])
        return self.with_domains(allowed, decisions[decisions >= 0])

    def with_params(self, params: tuple[object, ...]) -> Self:
        """Return a copy with new ``params`` and empty caches. A wrapper also applies them to its inner engines."""
        clone = self._copy(self.costs, self.is_integral, self.required)
        clone.params = params
        clone.shared_cache = self.SharedCache()
        return clone

    def _copy(self, costs: Floats, is_integral: bool, required: Ints) -> Self:
        clone: Self = copy.copy(self)
        clone._reset_state(costs, is_integral, required)
        return clone

    # Linear programming formulation.

    @abstractmethod
    def build_structure(self) -> "Structure":
        """Build the rows and incompatible sets of the formulation. Callers use the cached ``get_structure``."""

    def get_structure(self) -> "Structure":
        """Return the structure, which is built once and shared with copies."""
        if self.shared_cache.structure is None:
            # The estimate is 400 bytes per column.
            require_memory(400 * len(self.costs), f"a linear program of {len(self.costs):,} columns")
            self.shared_cache.structure = self.build_structure()
        return self.shared_cache.structure

    def get_formulation(self) -> "Formulation":
        """Return the structure combined with this engine's costs and domains. The first columns are the choices."""
        if self.cache.formulation is None:
            from dualsieve._engines.lp.formulation import Formulation

            self.cache.formulation = Formulation.from_structure(self.get_structure(), self.costs, self.required)
        return self.cache.formulation

    def to_formulation_point(self, selected: Ints) -> Bools:
        """Return the solution ``selected`` as a 0/1 vector over all columns of the formulation."""
        return self.to_mask(selected)

    def compute_proof(self, limits: SolveLimits) -> tuple[Floats, bool]:
        """Return ``(duals, False)`` with the formulation's optimal row duals, or ``(ray, True)`` if infeasible."""
        certificate = self.compute_certificate()
        if certificate is not None:
            return certificate.duals, certificate.is_ray
        from dualsieve._engines.lp.proofs import compute_lp_proof

        return compute_lp_proof(self.get_formulation(), limits)

    def compute_certificate(self) -> Certificate | None:
        """Return optimal duals or a Farkas ray without building the formulation, or ``None`` if unsupported."""
        return None

    def iter_vertex_multipliers(self, choice: int, is_ray: bool, limits: SolveLimits) -> Iterator[Floats]:
        """Yield vertex multipliers that may prove a bound on ``choice`` that the LP duals cannot. For path engines."""
        return iter(())

    def separate_cuts(self, point: Bools) -> Cuts | None:
        """Return valid inequalities that cut off the formulation's 0/1 ``point``, if it is not a solution."""
        return None

    # Side constraints.

    @property
    def base_engine(self) -> "Engine":
        """The engine without ``side_rows``."""
        return self

    @property
    def side_rows(self) -> LinearRows:
        """The rows that this engine adds to ``base_engine``."""
        return LinearRows.create_empty(len(self.costs))

    def split_side_rows(self) -> "tuple[Engine, list[LinearRows], Engine | None]":
        """Return an engine without side constraints, the groups of rows removed, and the stack that they came from.

        The stack is ``None`` unless the engine is built from stack members.
        """
        return self, [], None

    def iter_members(self) -> "Iterator[Engine]":
        """Yield the innermost members of a stack, in the order of their choices. Any other engine yields itself."""
        yield self

    def get_pair_counts(self) -> PairCounts | None:
        """Return the row and column count bounds if they are the only constraints, so that a flow can add quotas."""
        return None

    def compute_usage(self, selected: Ints) -> Usage | None:
        """Return the activity of each side constraint for ``selected``, or ``None`` if there are none."""
        return None

    def compute_penalty(self, selected: Ints) -> float:
        """Return the part of the total of ``selected`` that is due to violated soft side constraints."""
        return 0.0

    def compute_max_penalty(self) -> float:
        """Return an upper bound on ``compute_penalty`` over all solutions."""
        return 0.0

    def get_reweighting(self) -> Reweighting:
        """Return the costs to which multipliers are added.

        An engine with costs below ``min_cost`` shifts them up here.
        """
        return Reweighting(self.costs)

    def try_direct_solve(self, rows: LinearRows) -> Ints | None:
        """Return an optimum subject to ``rows`` if a short search without multipliers proves one, else ``None``."""
        return None

    def create_exact_solver(
        self, rows: LinearRows, lagrangian: LagrangianCosts, subproblem: Self
    ) -> ExactSolver | None:
        """Return an engine-specific exact solver for the problem subject to ``rows``, or ``None`` if there is none.

        ``subproblem`` is this engine with ``lagrangian.costs``. It is feasible, but its optimum may violate ``rows``.
        """
        return None

    # Dantzig-Wolfe decomposition.

    def get_blocks(self) -> list["Engine"]:
        """Return independent engines whose choices, concatenated in order, are the choices of this engine."""
        return [self]

    def describe_block(self) -> BlockStructure:
        """Return the structure of this engine as one block, whose type selects the block's pricer."""
        return BlockStructure(LinearRows.create_empty(len(self.costs)), len(self.costs))

    # Propagation and k-best enumeration.

    def create_incremental_filter(self) -> IncrementalFilter | None:
        """Return a filter that reuses its state between calls, or ``None`` if the engine has none."""
        return None

    def enumerate_solutions(self, threshold: float, limits: SolveLimits) -> Iterator[tuple[float, Ints]] | None:
        """Return an iterator of ``(total, selected)`` over distinct solutions, best first, or ``None`` if unsupported.

        It is called only on a feasible engine. The iterator must be lazy, but may work in growing batches. It may stop
        at the first total above ``threshold``, which is finite and includes the rounding tolerance. It may raise
        ``RankingFallback``, provided that it orders each solution's choices as ``create_subproblem_solver`` does.
        """
        return None

    def create_subproblem_solver(self, threshold: float, limits: SolveLimits) -> SubproblemSolver | None:
        """Return a warm-started solver for k-best subproblems, or ``None``.

        It may ignore totals above ``threshold``.
        """
        return None

    def find_second_best(self, selected: Ints, limits: SolveLimits) -> tuple[float, int]:
        """Return the best total among solutions other than ``selected``, and a decision that separates the two.

        The result is valid only if ``limits`` has not expired on return, which the caller must check.
        """
        return find_second_best_in_table(self.compute_marginals(limits), selected)

    # Totals and rounding tolerances.

    def to_mask(self, selected: Ints) -> Bools:
        mask = np.zeros(len(self.costs), bool)
        mask[selected] = True
        return mask

    def compute_total(self, selected: Ints) -> float:
        """Return the objective value of the solution ``selected``."""
        selected_costs = self.costs[selected]
        if self.is_integral and len(selected_costs) > _MAX_FSUM_TERMS:
            return float(selected_costs.sum()) + 0.0
        return math.fsum(selected_costs.tolist()) + 0.0

    def compute_max_total(self) -> float:
        """Return an upper bound on the sum of costs of any solution."""
        max_cost = self.costs.max(initial=0.0)
        if max_cost == np.inf:
            max_cost = self.costs.max(initial=0.0, where=self.costs < np.inf)
        # The factor 1 + 1e-9 covers the rounding error of a sum.
        max_total = self.max_term_count * max_cost * (1 + 1e-9)
        return float(np.ceil(max_total) if self.is_integral else max_total)

    def compute_total_range(self) -> float:
        """Return an upper bound on the difference between the sums of costs of any two solutions."""
        magnitudes = np.abs(self.costs[self.costs < np.inf])
        return float(min(magnitudes.sum(), 2 * self.max_term_count * magnitudes.max(initial=0.0)))

    def loosen_bound(self, bound: float, magnitude: float) -> float:
        """Return ``bound`` plus the rounding tolerance of a total computed from numbers of the given ``magnitude``."""
        return tolerance.loosen_bound(bound, self.is_integral, magnitude, self.max_term_count)

    def compute_finite_threshold(self, bound: float) -> float:
        """Return the maximum total that satisfies ``bound``. It is finite, so a dual bound can prove infeasibility."""
        threshold = self.loosen_bound(bound, tolerance.compute_cancellation(self.costs, self.max_term_count))
        return min(threshold, self.compute_max_total() + self.compute_max_penalty())

    def compute_dual_magnitude(self) -> float:
        """Return the magnitude of the values subtracted in ``compute_marginals``, whose rounding affects all totals."""
        return 0.0

    def compute_threshold(self, table: MarginalTable, bound: float) -> float:
        """Return the threshold for comparing ``table`` with ``bound``.

        Only feasible choices count towards cancellation.
        """
        magnitude = self.compute_dual_magnitude()
        if not self.is_integral:
            magnitude += tolerance.compute_cancellation(self.costs[table.forced < np.inf], self.max_term_count)
        return self.loosen_bound(bound, magnitude)

    def build_consistent_table(self, selected: Ints, forced: Floats, selected_banned: Floats) -> MarginalTable:
        """Build a table in which the ``selected`` choices have exactly the optimum, and no rounded total is lower."""
        optimum = self.compute_total(selected)
        if not self.is_integral:
            np.maximum(forced, optimum, out=forced)
            forced[selected] = optimum
        return MarginalTable(optimum, selected, forced, np.maximum(selected_banned, optimum))

    def can_exceed_exact_limit(self) -> bool:
        """Return whether a total, or a difference of totals, could reach 2**53."""
        total_range = 0.0
        for sign in (1.0, -1.0):
            negated_magnitudes = np.where(self.costs < np.inf, -np.maximum(sign * self.costs, 0.0), np.inf)
            try:
                selected = self.with_costs(negated_magnitudes, self.is_integral).solve()
            except Infeasible:
                return False
            total_range -= negated_magnitudes[selected].sum()
        return total_range >= tolerance.EXACT_LIMIT
