"""``fix`` accepts no status, point or dual without verification, and assumes no range for an unbounded column."""

import io
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from support.mip import INF, SMALL_LP_TEXT, build_highs_model
from support.oracle import get_seeds

import dualsieve as ds
from dualsieve._engines.lp.highs import LpResult, LpStatus
from dualsieve._fixing.reduced_lp import ReducedLp


def fix_text(text, *arguments, **options):
    return ds.fix(io.StringIO(text), *arguments, **options)


def check_planted_solution(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-624, 625, (3, 4))
    lower = 5 * 10**9 + rng.integers(0, 10**6, 4)
    planted = lower + rng.integers(0, 151, 4)
    sides = matrix @ planted
    costs = rng.integers(-9, 10, 4)
    fixing = ds.fix(build_highs_model(costs, matrix, (sides, sides), (lower, lower + 150), [1] * 4))
    assert fixing.feasible and fixing.lp_bound <= costs @ planted + 0.01, seed
    if costs @ planted <= fixing.cutoff:
        assert ((fixing.lower <= planted) & (planted <= fixing.upper)).all(), seed


def test_planted_solution_near_5e9_is_feasible():
    for seed in get_seeds(10):
        check_planted_solution(seed)


@pytest.mark.parametrize("bounds", ["", " x free\n z free\n"])
def test_large_magnitude_solution_is_kept(bounds):
    """With b = 1 and x = z = 1e13, the objective is -5."""
    rows = " z - x <= 0\n x - 1e13 b <= 0\n"
    fixing = fix_text(f"min\n 5 b + x - 1.000000000001 z\nst\n{rows}bounds\n{bounds}binary\n b\nend", 0)
    assert fixing.feasible and fixing.upper[0] == 1 and fixing.lp_bound <= -5


def check_free_columns(seed):
    """Check a model whose free columns depend on the binaries through a dense square system, against exact Cramer's
    rule.
    """
    rng = np.random.default_rng(seed)
    square = rng.integers(-9, 10, (3, 3)) + 30 * np.eye(3, dtype=int)
    if seed % 2:  # Nearly singular, so the free columns reach 1e10 and beyond.
        square[2] = 10 ** rng.integers(3, 10) * square[0] + [0, 0, 1]
    coupling = rng.integers(-9, 10, (3, 5)) * 10 ** rng.integers(0, 10, 5) ** (seed % 2)
    costs = rng.integers(-9, 10, 8)
    first, second, third = square.astype(object)
    adjugate = np.array([np.cross(second, third), np.cross(third, first), np.cross(first, second)]).T
    points = np.array([point for point in itertools.product([0, 1], repeat=5) if sum(point) == 2])
    if not (determinant := first @ adjugate[:, 0]):
        return 0
    numerators = costs[5:].astype(object) @ adjugate @ coupling.astype(object)
    totals = np.array([int(costs[:5] @ point) + Fraction(numerators @ point, determinant) for point in points])
    matrix = np.block([[-coupling, square], [np.ones(5), np.zeros(3)]])
    box = [0] * 5 + [-INF] * 3, [1] * 5 + [INF] * 3
    model = build_highs_model(costs, matrix, ([0, 0, 0, 2], [0, 0, 0, 2]), box, [1] * 5 + [0] * 3)
    optima = points[totals == totals.min()]
    for cutoff in (None, float(totals.min())):
        fixing = ds.fix(model, cutoff)
        assert fixing.feasible and fixing.cutoff >= float(totals.min()), seed
        assert fixing.lp_bound <= totals.min() + 1e-12 * (1 + abs(totals.min())), seed
        assert ((fixing.lower[:5] <= optima) & (optima <= fixing.upper[:5])).all(), seed
    return fixing.fixed


def test_free_columns_keep_optima_and_allow_fixing():
    assert np.mean([check_free_columns(seed) for seed in get_seeds(20)]) > 2.5


@pytest.mark.parametrize(
    "rows",
    [
        " 1.00000001 a + b <= 2\n",
        " x - a >= 0\n x + 0.00000000002 b <= 1\n",
        " 4000000000000.01 a + 4000000000000 b <= 8000000000000\n",
    ],
)
def test_point_within_solver_tolerance_sets_no_cutoff(rows):
    """a = b = 1 violates a row by less than a solver's tolerance, so the optimum is 3."""
    text = f"max\n 3 a + 2 b\nst\n{rows}binary\n a b\nend"
    fixing = fix_text(text)
    assert fixing.cutoff <= 3 and fixing.lower[1] == 0
    with pytest.raises(ds.InvalidInput, match="not a solution"):
        fix_text(text, solution=io.StringIO("a 1\nb 1"))


@pytest.mark.parametrize("row", ["0.1 a + 0.2 b = 0.3", f"{1 / 3} a + {2 / 3} b = 1", "0.3 x + 0.7 a = 0.9"])
def test_rounded_coefficients_keep_solution_feasible(row):
    assert fix_text(f"max\n 3 a + 2 b\nst\n {row}\nbinary\n a b\nend").cutoff == 5


def test_strict_keeps_solution_just_below_cutoff():
    fixing = fix_text("min\n 10 a + 11 b\nst\n a + b = 1\nbinary\n a b\nend", 10.000001, strict=True)
    assert fixing.feasible and fixing.upper.tolist() == [1, 0]


def test_nearly_integral_costs_have_no_integer_step():
    model = build_highs_model([8e12 + 2**-8, -8e12, 1], np.ones((1, 3)), ([0], [3]), ([0] * 3, [1] * 3), [1] * 3)
    assert ds.fix(model, 0).step == 0


def test_unbounded_status_requires_ray(monkeypatch):
    monkeypatch.setattr(ReducedLp, "solve", lambda *_: LpResult(LpStatus.UNBOUNDED))
    fixing = fix_text(SMALL_LP_TEXT, 23)
    assert (fixing.feasible, fixing.complete, fixing.fixed, fixing.lp_bound) == (True, False, 0, math.inf)


def test_suboptimal_lp_point_gives_valid_bound(monkeypatch):
    monkeypatch.setattr(ReducedLp, "solve", lambda *_: LpResult(LpStatus.OPTIMAL, np.zeros(2), np.zeros(1)))
    assert fix_text("max\n 3 a + 2 b\nst\n a + b <= 1\nbinary\n a b\nend", 3).lp_bound >= 3


@pytest.mark.parametrize("bounds", ["2 <= x <= 1e6", "-5 <= x <= -2"])
def test_to_highs_rejects_unsupported_semi_continuous_bounds(bounds):
    fixing = fix_text(f"min\n y + x\nst\n x + y >= 3\nbounds\n {bounds}\nsemi\n x\nend")
    with pytest.raises(ds.InvalidInput, match='unlike "x"'):
        fixing.to_highs()
