"""``fix`` against enumeration and HiGHS's MIP solver."""

import gzip
import itertools
import os
import signal

import highspy
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from support.mip import INF, SMALL_LP_TEXT, build_highs_model, create_highs
from support.oracle import ROUNDS, get_seeds

import dualsieve as ds


def solve_to_optimality(highs):
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.lp").write_text(SMALL_LP_TEXT)
    return tmp_path / "small.lp"


@pytest.mark.parametrize("is_scaled", [False, True])
def test_fix_keeps_all_solutions_within_cutoff(is_scaled):
    """Enumerate the integer columns.

    An equality determines a free column, and an unbounded column covers a shortfall.
    """
    reduction_count = 0
    for seed in get_seeds(60):
        rng = np.random.default_rng(seed)
        size, row_count, sign = rng.integers(3, 7), rng.integers(1, 4), rng.choice([1, -1])
        lower = rng.choice([0, 0, 0, -2], size)
        upper = lower + rng.choice([1, 1, 1, 4], size)
        points = np.array(list(itertools.product(*map(range, lower, upper + 1))))
        rows, equality_row, demand_row = np.split(
            rng.integers(-3, 7, (row_count + 2, size)), [row_count, row_count + 1]
        )
        activities = rows @ points[rng.integers(len(points))]
        low, high = activities - rng.choice([0, 2, INF], row_count), activities + rng.choice([0, 1, 3], row_count)
        points = points[((low <= points @ rows.T) & (points @ rows.T <= high)).all(axis=1)]
        costs = np.append(rng.integers(-9, 10, size), rng.choice([0, 1]) * np.array([0.3, 2.5]))
        totals = np.hstack([points, points @ equality_row.T, np.maximum(2 - points @ demand_row.T, 0)]) @ costs
        matrix = np.block([[rows, np.zeros((row_count, 2))], [equality_row, -1, 0], [demand_row, 0, 1]])
        row_scale, unit = (
            10.0 ** (is_scaled * rng.uniform(-5, 6, row_count + 2)),
            10.0 ** (is_scaled * rng.uniform(-7, 7)),
        )
        sides = np.append(low, [0, 2]) * row_scale, np.append(high, [0, INF]) * row_scale
        box = np.append(lower, [-INF, 0]), np.append(upper, [INF, INF])
        model = build_highs_model(
            sign * unit * costs, matrix * row_scale[:, None], sides, box, [1] * size + [0, 0], sign, 7 * unit
        )
        cutoff, strict = np.sort(totals)[min(rng.integers(3), len(totals) - 1)], rng.random() < 0.3
        fixing = ds.fix(model, sign * unit * cutoff + 7 * unit, strict=strict)
        within_cutoff = points[totals < cutoff - 1e-9 if strict else totals <= cutoff + 1e-9]
        assert fixing.feasible or not len(within_cutoff), seed
        assert ((fixing.lower[:size] <= within_cutoff) & (within_cutoff <= fixing.upper[:size])).all(), seed
        reduction_count += fixing.fixed + fixing.tightened
    assert reduction_count > 100 * ROUNDS


@pytest.mark.parametrize("seed", range(24))
def test_complete_fixing_reaches_probing_fixpoint(seed):
    rng = np.random.default_rng(seed)
    costs, matrix = -rng.integers(1, 50, 16), rng.integers(0, 20, (4, 16)) * 1.0
    sides, upper = (np.full(4, -INF), matrix.sum(axis=1) // 2), rng.choice([1, 1, 6], 16)
    rows = LinearConstraint(matrix, *sides)
    cutoff = round(milp(costs, constraints=rows, bounds=Bounds(0, upper), integrality=1).fun) + seed % 3
    fixing = ds.fix(build_highs_model(costs, matrix, sides, (0 * upper, upper), [1] * 16), cutoff)
    assert fixing.complete and fixing.fixed >= fixing.fixed_by_one_dual
    for column, side in itertools.product(range(16), (fixing.lower, fixing.upper)):
        box = np.array([fixing.lower, fixing.upper])
        box[:, column] = side[column]
        assert milp(costs, constraints=rows, bounds=Bounds(*box)).fun <= cutoff + 1e-4


@pytest.mark.parametrize("suffix", ["mps", "lp", "mps.gz", "LP.gz"])
def test_written_model_keeps_names_order_sense_and_offset(small, suffix):
    fixing, target = ds.fix(small, 23), small.with_name(f"out.{suffix}")
    fixing.write(target)
    uncompressed_path = target.with_name("back." + suffix.lower().removesuffix(".gz"))
    uncompressed_path.write_bytes((gzip.decompress if suffix.endswith("gz") else bytes)(target.read_bytes()))
    reloaded = create_highs(uncompressed_path)
    assert reloaded.getLp().col_names_ == fixing.names == ["pick_a", "pick_b", "pick_c", "idle", "count", "spare"]
    assert reloaded.getLp().col_upper_ == [1, 1, 0, 1, 2, INF]
    assert solve_to_optimality(reloaded) == solve_to_optimality(fixing.to_highs()) == 23
    assert (fixing.binaries, fixing.fixed, fixing.tightened, fixing.lp_bound) == (4, 3, 1, 23)
    assert fixing.lps < 15


def test_highs_input_is_not_mutated(small):
    highs = create_highs(small)
    assert ds.fix(highs, 23).fixed == 3
    assert highs.getLp().col_upper_[:5] == [1, 1, 1, 1, 1e9]


def test_cutoff_from_search_argument_or_solution_file(small):
    assert (ds.fix(small).cutoff, "HiGHS run" in ds.fix(small).cutoff_source) == (23, True)
    assert not ds.fix(small, 24).feasible
    assert ds.fix(small, -INF).upper[4] == 4
    solved, path = create_highs(small), small.with_name("best.sol")
    solve_to_optimality(solved)
    solved.writeSolution(str(path), 0)
    assert ds.fix(small, solution=path).cutoff == 23
    for text in [
        "# Objective value = 17\npick_a 1\ncount 1",
        "Optimal - objective value 17\n 0 pick_a 1 5\n 4 count 1 2",
    ]:
        path.write_text(text)
        assert ds.fix(small, solution=path).cutoff == 17
    for text, message in [
        ("count 9", "breaks row room"),
        ("count 0.5", "outside its domain"),
        ("x 1", 'line 1.*no column "x"'),
    ]:
        path.write_text(text)
        with pytest.raises(ds.InvalidInput, match=message):
            ds.fix(small, solution=path)


@pytest.mark.parametrize(
    "text",
    [
        "solution status: optimal solution found\nobjective value:   17\npick_a   1 \t(obj:5)\ncount   1 \t(obj:2)\n",
        "=obj= 17\npick_a 1\ncount 1.0e+00\n",
        '<CPLEXSolution>\n<variable name="pick_a" index="0" value="1"/>\n<variable name="count" index="4" value="1"/>',
    ],
)
def test_other_solver_solution_formats_are_parsed(small, text):
    small.with_name("best.sol").write_text(text)
    assert ds.fix(small, solution=small.with_name("best.sol")).cutoff == 17


def test_strict_uses_objective_step():
    model = build_highs_model([0.2, 0.4, 0.6], np.ones((1, 3)), ([1], [1]), ([0] * 3, [1] * 3), [1] * 3)
    assert [ds.fix(model, cutoff, strict=True).upper.tolist() for cutoff in (0.4, 0.5)] == [[1, 0, 0], [1, 1, 0]]
    assert ds.fix(model, 0.4).upper.tolist() == [1, 1, 0]
    assert not ds.fix(model, 0.2, strict=True).feasible


def test_solution_within_solver_tolerance_is_kept():
    third = 0.33333333
    model = build_highs_model(
        [1.0, 1, 1, 10], np.array([[third, third, third, 1]]), ([1], [INF]), ([0] * 4, [1] * 4), [1] * 4
    )
    fixing = ds.fix(model, 3)
    assert (fixing.feasible, fixing.lower[3]) == (True, 0)


def test_slowly_converging_bounds_use_few_lps():
    model = build_highs_model([0.0, 0.0], np.array([[2.0, -2.0]]), ([1], [1]), ([0, 0], [1e9, 1e9]), [1, 1])
    fixing = ds.fix(model, 0)
    assert fixing.lps < 20 and not fixing.complete


def test_semi_continuous_column_may_be_zero(tmp_path):
    (tmp_path / "m.lp").write_text(
        "min\n o: x + 3 b\nst\n c: x + 5 b >= 1\nbounds\n 4 <= x <= 9\nbinary\n b\nsemi\n x\nend\n"
    )
    ds.fix(tmp_path / "m.lp", 3).write(tmp_path / "out.mps")
    assert solve_to_optimality(create_highs(tmp_path / "out.mps")) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hello", "line 1: not a readable LP"),
        (SMALL_LP_TEXT[:-5], "not a readable LP"),
        (SMALL_LP_TEXT.replace("+ 10", "+ [ count^2 ]/2"), "quadratic"),
        (SMALL_LP_TEXT.replace("end", "sos\n s: S1:: pick_a:1 pick_b:2\nend"), "SOS"),
        (SMALL_LP_TEXT.replace("4 pick_a", "1e-14 pick_a"), "ignored"),
        ("NAME t\nROWS\n N o\nLAZYCONS\n L l\nCOLUMNS\n x o 1\nENDATA\n", "line 4: LAZYCONS"),
        ("min\n o: - x\nst\n c: x - y >= 1\ngeneral\n x\nend", "unbounded"),
    ],
)
def test_unsupported_model_is_rejected(tmp_path, text, message):
    (tmp_path / "model").write_text(text)
    with pytest.raises(ds.InvalidInput, match=message):
        ds.fix(tmp_path / "model", 0)


def test_write_rejects_symlink_to_input(small):
    small.with_name("link.lp").symlink_to(small)
    with pytest.raises(ds.InvalidInput, match="will not write over"):
        ds.fix(small, 23).write(small.with_name("link.lp"))
    assert small.read_text() == SMALL_LP_TEXT


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("input_index", [0, 1])
def test_open_model_and_solution_are_not_overwritten(small, input_index, link):
    solution = small.with_name("solution.lp")
    solution.write_text("pick_a 1")
    with small.open() as model_file, open(os.open(solution, os.O_RDONLY)) as solution_file:
        fixing = ds.fix(model_file, solution=solution_file)
    target = [small, solution][input_index]
    if link:
        link(target, target := small.with_name("link.lp"))
    with pytest.raises(ds.InvalidInput, match="will not write over"):
        fixing.write(target)
    assert (small.read_text(), solution.read_text()) == (SMALL_LP_TEXT, "pick_a 1")


def test_early_stop_keeps_proven_fixings(small):
    def interrupt(round_, *_):
        if round_:
            raise KeyboardInterrupt

    stopped, full = ds.fix(small, 23, progress=interrupt), ds.fix(small, 23)
    assert stopped.interrupted and not stopped.complete and 0 < stopped.fixed <= full.fixed
    assert (ds.fix(small, 23, time_limit=0).complete, ds.fix(small, 23, time_limit=0).fixed) == (False, 0)


def test_interrupt_stops_cutoff_search(small, monkeypatch):
    original_method = highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda highs: (signal.raise_signal(signal.SIGINT), original_method(highs))
    )
    fixing = ds.fix(small)
    assert (fixing.interrupted, fixing.fixed, fixing.cutoff) == (True, 0, -INF)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_uncertified_status_fixes_nothing(small, monkeypatch):
    calls, original_method = itertools.count(), highspy.Highs.getModelStatus
    monkeypatch.setattr(
        highspy.Highs,
        "getModelStatus",
        lambda highs: highspy.HighsModelStatus.kInfeasible if next(calls) else original_method(highs),
    )
    fixing = ds.fix(small, 10)
    assert (fixing.feasible, fixing.fixed, fixing.complete) == (True, 0, False)


@pytest.mark.parametrize(
    ("name", "optimum", "min_fixed_count"),
    [
        ("p0033.mps.gz", 3089, 0),
        ("p0201.mps.gz", 7615, 10),
        ("p0548.mps.gz", 8691, 24),
        ("misc03.mps.gz", 3360, 27),
        ("egout.mps.gz", 568.101, 27),
        ("mod008.mps.gz", 307, 186),
        ("mod010.mps.gz", 6548, 2423),
        ("cap6000.mps.gz", -2451377, 5864),
        ("air03.mps.gz", 340160, 10637),
        ("gt2.mps.gz", 21166, 0),
        ("MANN_a9.clq.lp", 16, 0),
        ("exmip1.mps", 3.2368421, 0),
        ("e226.mps", -11.6389, 0),
        ("1-FullIns_3.lp", 0, 0),
    ],
)
def test_published_optima_are_kept(data, tmp_path, name, optimum, min_fixed_count):
    fixing = ds.fix(data / "mip" / name, optimum)
    fixing.write(tmp_path / "out.mps")
    assert fixing.fixed >= min_fixed_count
    assert solve_to_optimality(create_highs(tmp_path / "out.mps")) == pytest.approx(optimum, abs=1e-3)
