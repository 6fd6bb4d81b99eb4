"""Verification of points and duals on large, dense and degenerate systems, and the report of infeasibility."""

import io
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from support.command_line import run_cli, run_cli_json
from support.mip import INF, build_highs_model
from support.oracle import get_seeds

import dualsieve as ds
from dualsieve._fixing.enclosure import compute_radius
from dualsieve._model.linear_rows import Box, LinearRows

PARITY = "min\n a + b + c\nst\n {0} a + {0} b + {0} c = {1}\nbinary\n a b c\nend\n"
MIXED_SCALE = """max
 -0.00000043 a + 0 b + 0.2 c - 0.041 d + 92000 y
st
 -0.000077 a + 44 c + 120 d - 0.00063 y >= -44.039707
 -0.04 a - 0.000019 b + 400000000 c + 32 d + 0.00000033 y <= -440000000.039981
 300 a + 4800000 c - 810000 d - 440000 y <= -5239700
bounds
 a <= 1
 -1 <= b <= 2
 -1 <= c <= 2
 d <= 1
 -inf <= y <= 3
general
 a b c d
end
"""


def check_radius(seed):
    """Check the radius against exact Cramer's rule, and return whether one was computed."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-99, 100, (3, 3))
    matrix[2] += 10 ** rng.integers(0, 10) * matrix[0]
    sides = rng.integers(-99, 100, 3)
    first, second, third = matrix.astype(object)
    adjugate = np.array([np.cross(second, third), np.cross(third, first), np.cross(first, second)]).T
    exact = adjugate @ sides.astype(object) * Fraction(1, first @ adjugate[:, 0])
    point = exact.astype(float) * (1 + rng.normal(size=3) * 10.0 ** rng.integers(-17, -6))
    system = LinearRows(matrix / 100, sides / 100, sides / 100)
    if (radius := compute_radius(system, Box(np.full(3, -INF), np.full(3, INF)), point)) is not None:
        assert all(abs(exact[index] - Fraction(point[index])) <= radius[index] for index in range(3)), seed
    return radius is not None


def test_radius_encloses_exact_solution():
    assert np.mean([check_radius(seed) for seed in get_seeds(60)]) > 0.4


@pytest.mark.parametrize(
    ("matrix", "lower", "upper", "bound"),
    [
        ([[1, 1], [1, 1]], [1, 1 + 1e-15], [1, 1 + 1e-15], INF),
        ([[1, 1]], [1 + 1e-6], [1 + 1e-6], 0.5 + 1e-7),
        ([[1, 1], [1, 1]], [1 + 1e-6, -INF], [1 + 1e-6, 1 + 1e-7], INF),
    ],
)
def test_infeasible_system_has_no_radius(matrix, lower, upper, bound):
    system = LinearRows(np.array(matrix), np.array(lower), np.array(upper))
    assert compute_radius(system, Box(np.zeros(2), np.full(2, bound)), np.full(2, 0.5)) is None


def build_dense_model(row_count, has_redundant_row=False):
    """Build a model in which dense equalities determine free columns from 8 binaries, of which 4 are 1."""
    rng = np.random.default_rng(0)
    rows = np.hstack([rng.integers(-3, 4, (row_count, 8)), rng.integers(-999, 1000, (row_count, row_count))])
    rows = np.vstack([rows, rows[:1] + rows[1:2]]) if has_redundant_row else rows
    matrix = np.vstack([rows / 100, [1] * 8 + [0] * row_count])
    sides = [0] * len(rows) + [4]
    bound = 100 if has_redundant_row else INF
    box = [0] * 8 + [-bound] * row_count, [1] * 8 + [bound] * row_count
    costs = np.append(rng.integers(10, 60, 8), rng.integers(-9, 10, row_count))
    return build_highs_model(costs, matrix, (sides, sides), box, [1] * 8 + [0] * row_count)


@pytest.mark.parametrize("has_redundant_row", [False, True])
def test_solver_solution_of_dense_equalities_sets_cutoff(tmp_path, has_redundant_row):
    highs = build_dense_model(70, has_redundant_row)
    highs.run()
    highs.writeSolution(str(tmp_path / "best.sol"), 0)
    for options in ({"solution": tmp_path / "best.sol"}, {}):
        fixing = ds.fix(highs, **options)
        assert fixing.cutoff == pytest.approx(highs.getObjectiveValue(), rel=1e-6)
        assert fixing.fixed == 8 and fixing.lower[:8] == pytest.approx(highs.getSolution().col_value[:8])
        assert any("unproven" in note for note in fixing.notes) == has_redundant_row


def test_unbalanced_rounded_supplies_set_unproven_cutoff():
    rows = " x + y = 0.99999999999999\n x = 0.33333333333333\n y = 0.66666666666667\n x - b <= 0\n"
    fixing = ds.fix(io.StringIO(f"min\n x + y + b\nst\n{rows}binary\n b\nend"))
    assert 2 < fixing.cutoff < 2.000001 and "exists is unproven" in fixing.notes[0]


def test_violated_equality_with_large_integer_terms_is_rejected():
    """a = 1 needs y = 2, which violates the second row. y = 1.99999999 misses the first by only 1e-17 of its terms."""
    rows = " 1000000000 a + y = 1000000002\n 1000000000 y <= 1999999990\n"
    with pytest.raises(ds.InvalidInput, match="not a solution"):
        ds.fix(io.StringIO(f"max\n a\nst\n{rows}binary\n a\nend"), solution=io.StringIO("a 1\ny 1.99999999"))


def test_trusted_infeasibility_exits_1(tmp_path):
    (tmp_path / "model.lp").write_text(PARITY.format(2, 3))
    assert "no solution" in run_cli("fix", tmp_path / "model.lp", status=1).stderr


def test_unproven_infeasibility_is_reported(tmp_path):
    (tmp_path / "model.lp").write_text(PARITY.format(2.2, 3.3))
    assert "No solution was found, and infeasibility is unproven" in run_cli("fix", tmp_path / "model.lp").stdout
    assert "no solution was found, and infeasibility is unproven" in run_cli_json("fix", tmp_path / "model.lp")["notes"]


def test_fixed_point_is_checked_exactly():
    with pytest.raises(ds.Infeasible):
        ds.fix(io.StringIO("min\n a + b\nst\n a + b >= 2\n a + b <= 1.99999999999\nbinary\n a b\nend"))


def test_mixed_scale_model_does_not_crash_highs(tmp_path):
    (tmp_path / "model.lp").write_text(MIXED_SCALE)
    command = [sys.executable, "-m", "dualsieve", "fix", tmp_path / "model.lp"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 1 and "no solution" in result.stderr
