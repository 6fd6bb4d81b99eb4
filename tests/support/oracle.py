"""An oracle for small models, by enumeration in exact arithmetic."""

import copy
import itertools
import os
from fractions import Fraction

import numpy as np

from support.models import CostKindRng

#: Multiplier on the number of seeds, for longer fuzzing. A failing test's name or output includes its seed.
ROUNDS = int(os.environ.get("DUALSIEVE_ROUNDS", "1"))
FIRST_SEED = int(os.environ.get("DUALSIEVE_FIRST_SEED", "0"))


def get_seeds(count, always=()):
    """Return ``count * ROUNDS`` consecutive seeds, plus the seeds in ``always``, which cover rare cases."""
    return sorted({*range(FIRST_SEED, FIRST_SEED + count * ROUNDS), *always})


def enumerate_solutions(model):
    size = model.costs.size
    candidates = model.candidates
    if candidates is None:
        candidates = (c for count in range(size + 1) for c in itertools.combinations(range(size), count))
    vectors = []
    for candidate in candidates:
        x = np.zeros(size, bool)
        x[list(candidate)] = True
        if np.isfinite(model.costs.ravel()[x]).all() and model.is_solution(x):
            vectors.append(x)
    return np.array(vectors, bool).reshape(len(vectors), size)


def compute_exact_totals(costs, solutions):
    """Return each solution's total: an integer if ``costs`` are integral, else a fraction.

    Sums are computed in integers over a common denominator.
    """
    ratios = [cost.as_integer_ratio() for cost in np.where(np.isfinite(costs), costs, 0).tolist()]
    denominator = max((divisor for _, divisor in ratios), default=1)  # All are powers of two.
    numerators = np.array([numerator * (denominator // divisor) for numerator, divisor in ratios], object)
    totals = [sum(numerators[x]) for x in solutions]
    return np.array(totals if denominator == 1 else [Fraction(total, denominator) for total in totals], object)


class Oracle:
    """The solutions of a model and their exact totals, negated when maximising so that lower is better."""

    def __init__(self, model, solutions):
        self.model, self.solutions = model, solutions
        self.sign = -1 if model.maximize else 1
        costs = model.costs.ravel()
        self.totals = compute_exact_totals(self.sign * costs, solutions)
        #: Rounding is monotone, so the minimum of these is the rounded minimum total.
        self.float_totals = self.totals.astype(float)
        finite = np.abs(costs[np.isfinite(costs)])
        self.is_integral = bool((finite == np.rint(finite)).all() and finite.sum() < 2**53)
        self.scale = finite[finite < 1e17].max(initial=0)

    def restrict(self, allowed=None, required=None):
        is_feasible = np.ones(len(self.solutions), bool)
        if allowed is not None:
            is_feasible &= ~(self.solutions & ~allowed.ravel()).any(axis=1)
        if required is not None:
            is_feasible &= ~(~self.solutions & required.ravel()).any(axis=1)
        restricted = copy.copy(self)
        restricted.solutions = self.solutions[is_feasible]
        restricted.totals = self.totals[is_feasible]
        restricted.float_totals = self.float_totals[is_feasible]
        return restricted

    def get_optimum(self, subset=slice(None)):
        return self.sign * float(self.float_totals[subset].min(initial=np.inf))

    def compute_totals(self, is_selected):
        """Return the forced totals if ``is_selected``, else the banned totals."""
        totals = np.where(self.solutions == is_selected, self.float_totals[:, None], np.inf).min(axis=0, initial=np.inf)
        return self.sign * totals.reshape(self.model.costs.shape)

    def get_tolerance(self, value):
        return 0 if self.is_integral or np.isinf(value) else 1e-12 * (abs(value) + self.scale)

    def select_within(self, bound, tolerance=0):
        threshold = self.sign * bound + tolerance
        is_within = self.float_totals < threshold
        for tie in np.flatnonzero(self.float_totals == threshold):
            is_within[tie] = self.totals[tie] <= float(threshold)
        return self.solutions[is_within]

    def has_solution(self, chosen):
        return (self.solutions == chosen.ravel()).all(axis=1).any()

    def assert_close(self, actual, expected):
        if np.array_equal(actual, expected):  # Fast path for the usual case.
            return
        rtol = 0 if self.is_integral else 1e-12
        np.testing.assert_allclose(actual, expected, rtol=rtol, atol=rtol * self.scale)

    def assert_marginals(self, marginals, method="auto"):
        """Assert that ``marginals`` are exact, except that unproven totals may be bounds where the model allows it."""
        forced = self.compute_totals(True)
        proven = marginals.proven
        is_non_ideal_lp = method == "lp" and not (self.model.is_ideal or self.model.has_bounds_only)
        assert marginals.exact or self.model.has_bounds_only or is_non_ideal_lp
        self.assert_close(marginals.forced[proven], forced[proven])
        for bound, total in zip(marginals.forced[~proven], forced[~proven], strict=True):
            assert self.sign * bound <= self.sign * total + self.get_tolerance(total)
        if not is_non_ideal_lp:
            self.assert_close(marginals.banned, self.compute_totals(False))
        for bound, total in zip(marginals.banned.flat, self.compute_totals(False).flat, strict=True):
            assert self.sign * bound <= self.sign * total + self.get_tolerance(total)

    def draw_bounds(self, rng):
        """Return bounds equal to, between, below and above the solutions' totals."""
        sampled_totals = [float(total) for total in rng.permutation(self.totals)[:2]]
        optimum = self.sign * self.get_optimum() if len(self.totals) else 0.0
        return [self.sign * bound for bound in [optimum, optimum - 0.5, *sampled_totals, optimum + 2.5, np.inf]]

    def assert_sound(self, filtering, bound):
        solutions = self.select_within(bound)
        assert filtering.keep.shape == filtering.mandatory.shape == self.model.costs.shape
        assert filtering.feasible or not (len(solutions) or filtering.keep.any() or filtering.mandatory.any())
        assert not (solutions & ~filtering.keep.ravel()).any(), "removed a choice that a solution uses"
        assert not (~solutions & filtering.mandatory.ravel()).any(), "a solution omits a mandatory choice"
        assert self.sign * filtering.best_bound <= self.sign * self.get_optimum() + self.get_tolerance(
            self.get_optimum()
        )

    def assert_filtering(self, filtering, bound, method):
        """Assert arc consistency, or for a non-ideal formulation, soundness without a claim of completeness."""
        if method == "auto" or self.model.is_ideal or not filtering.feasible:
            self.assert_arc_consistent(filtering, bound)
        else:
            self.assert_sound(filtering, bound)
            assert not (filtering.complete or filtering.exact)

    def assert_arc_consistent(self, filtering, bound):
        self.assert_sound(filtering, bound)
        assert filtering.complete
        within_tolerance = self.select_within(bound, self.get_tolerance(bound))
        assert len(within_tolerance) or not filtering.feasible
        if filtering.feasible:
            assert not (filtering.keep.ravel() & ~within_tolerance.any(axis=0)).any(), "kept a choice with no support"
            assert not (~filtering.mandatory.ravel() & within_tolerance.all(axis=0)).any(), "missed a mandatory choice"
            self.assert_close(filtering.best_bound, self.get_optimum())


_solution_cache = {}


def get_cached_solutions(model, generate, seed):
    """Return the solutions of a seeded model, cached across tests. Only the first 200 seeds are cached."""
    key = (generate, seed, model.costs.tobytes())
    solutions = _solution_cache.get(key)
    if solutions is None:
        solutions = enumerate_solutions(model)
        solutions.flags.writeable = False
    if seed < FIRST_SEED + 200:
        _solution_cache[key] = solutions
    return solutions


def iter_cases(generate, count, always=(), cost_kind=None):
    """Yield (rng, constraint, oracle) for random models, unrestricted and with random restrictions."""
    for seed in get_seeds(count, always):
        print(f"replay with models.{generate.__name__}(models.CostKindRng({seed}, {cost_kind!r}))")
        rng = CostKindRng(seed, cost_kind)
        model = generate(rng)
        constraint, oracle = model.constraint, Oracle(model, get_cached_solutions(model, generate, seed))
        yield rng, constraint, oracle
        for _ in range(rng.integers(3)):
            allowed = rng.random(model.costs.shape) < 0.9
            required = rng.random(model.costs.shape) < 0.8 / max(model.costs.size, 1)
            constraint, oracle = constraint.restrict(allowed, required), oracle.restrict(allowed, required)
            yield rng, constraint, oracle
