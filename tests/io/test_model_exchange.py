"""Tests that read models written by PuLP, Pyomo, OR-Tools and SCIP, and solve the output with HiGHS, SCIP and CBC."""

import io
import itertools
import subprocess

import highspy
import numpy as np
import pytest
from support.oracle import get_seeds

import dualsieve as ds
from dualsieve._fixing.model import read_model, write_model

pulp = pytest.importorskip("pulp")
pyscipopt = pytest.importorskip("pyscipopt")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

INF = np.inf
KNAPSACK = "max\n o: 6 a + 5 b + 4 c\nst\n cap: 3 a + 2 b + 2 c <= 4\nbinary\n a b c\nend\n"


def solve_with_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def solve_with_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()


def solve_with_cbc(path, notes=()):
    """Return CBC's optimum for ``path``, passing ``-max`` if ``notes`` recommend it.

    Preprocessing is disabled because it cuts off the optimum of some small models.
    """
    solution = path.with_suffix(".sol")
    solution.unlink(missing_ok=True)
    sense = ["-max"] if any("-max" in note for note in notes) else []
    command = [pulp.PULP_CBC_CMD().path, path, *sense, "preprocess", "off", "solve", "solution", solution]
    subprocess.run(command, check=True, capture_output=True, stdin=subprocess.DEVNULL, timeout=30)
    status = solution.read_text().splitlines()[0]
    assert status.startswith("Optimal")
    return float(status.split()[-1])


def write_full_model(model, path):
    return write_model(model, path)


def assert_reduced_files_agree(source, optimum, output_directory):
    fixing, model = ds.fix(source, optimum), read_model(source)
    for path in (output_directory / "out.mps", output_directory / "out.lp"):
        fixing.write(path)
        notes = write_model(model, path, dry_run=True)
        assert [solve_with_highs(path), solve_with_scip(path), solve_with_cbc(path, notes)] == pytest.approx(
            [optimum] * 3
        )


# Each writer exports the objective 6a + 5b + 4c + 2n - z + 10, subject to 3a + 2b + 2c + 3n <= 13 and 1 <= n - z <= 6,
# with a, b and c binary, n an integer >= 0, and z <= 5 unbounded below. The maximum is 33; with ``sign=-1`` the minimum
# is -33.
def write_with_pulp(path, sign):
    problem = pulp.LpProblem("k", pulp.LpMaximize if sign > 0 else pulp.LpMinimize)
    a, b, c = pulp.LpVariable.dicts("x", [("p", 1), ("p", 2), ("q", 1)], cat="Binary").values()
    n, z = pulp.LpVariable("name", 0, cat="Integer"), pulp.LpVariable("bin", None, 5)
    one = pulp.LpVariable("one", 1, 1)  # PuLP omits the objective constant from its files.
    problem += sign * (6 * a + 5 * b + 4 * c + 2 * n - z + 10 * one)
    problem += 3 * a + 2 * b + 2 * c + 3 * n <= 13
    problem += n - z >= 1
    problem += n - z <= 6
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))


def write_with_pyomo(path, sign):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var([("Ann", 1), ("Ann", 2), ("Bo b", -1)], domain=pyomo.Binary)
    model.n = pyomo.Var(domain=pyomo.NonNegativeIntegers)
    model.z = pyomo.Var(bounds=(None, 5))
    (a, b, c), n, z = model.x.values(), model.n, model.z
    sense = pyomo.maximize if sign > 0 else pyomo.minimize
    model.value = pyomo.Objective(expr=sign * (6 * a + 5 * b + 4 * c + 2 * n - z + 10), sense=sense)
    model.cap = pyomo.Constraint(expr=3 * a + 2 * b + 2 * c + 3 * n <= 13)
    model.band = pyomo.Constraint(expr=(1, n - z, 6))
    model.write(str(path), io_options={"symbolic_solver_labels": True})


def write_with_ortools(path, sign):
    solver = pytest.importorskip("ortools.linear_solver.pywraplp").Solver.CreateSolver("SAT")
    a, b, c = (solver.BoolVar(f"x[{index},Mon]") for index in range(3))
    n, z = solver.IntVar(0, INF, "n"), solver.NumVar(-INF, 5, "z")
    (solver.Maximize if sign > 0 else solver.Minimize)(sign * (6 * a + 5 * b + 4 * c + 2 * n - z + 10))
    solver.Add(3 * a + 2 * b + 2 * c + 3 * n <= 13, "cap[1]")
    range_row = solver.Constraint(1, 6)
    range_row.SetCoefficient(n, 1)
    range_row.SetCoefficient(z, -1)
    is_lp = path.suffix == ".lp"
    path.write_text(solver.ExportModelAsLpFormat(False) if is_lp else solver.ExportModelAsMpsFormat(False, False))


def write_with_scip(path, sign):
    model = pyscipopt.Model()
    model.hideOutput()
    a, b, c = (model.addVar(f"x[{index}]", "B") for index in range(3))
    n, z = model.addVar("n", "I"), model.addVar("z", lb=None, ub=5)
    model.setObjective(sign * (6 * a + 5 * b + 4 * c + 2 * n - z + 10), "maximize" if sign > 0 else "minimize")
    model.addCons(3 * a + 2 * b + 2 * c + 3 * n <= 13)
    model.addCons((n - z <= 6) >= 1)
    model.writeProblem(str(path), verbose=False)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("extension", ["mps", "lp"])
@pytest.mark.parametrize("write_source", [write_with_pulp, write_with_pyomo, write_with_ortools, write_with_scip])
def test_all_writers_and_solvers_agree_on_optimum(tmp_path, write_source, extension, sign):
    source = tmp_path / f"in.{extension}"
    write_source(source, sign)
    assert ds.fix(source).cutoff == pytest.approx(33 * sign)
    assert_reduced_files_agree(source, 33 * sign, tmp_path)


def test_cbc_reads_integrality(tmp_path):
    ds.fix(io.StringIO(KNAPSACK.replace("<= 4", "<= 6")), 4).write(tmp_path / "out.lp")
    assert solve_with_cbc(tmp_path / "out.lp") == 11


def test_lp_objective_constant_is_read_by_all_solvers(tmp_path):
    path, text = tmp_path / "out.lp", KNAPSACK.replace("4 c", "4 c + 10")
    assert "Gurobi" in write_full_model(read_model(io.StringIO(text)), path)[0]
    assert [solve_with_highs(path), solve_with_scip(path), solve_with_cbc(path)] == [19] * 3
    assert '"Constant", fixed at 1' in write_full_model(read_model(io.StringIO(text.replace("max", "min"))), path)[0]
    assert [solve_with_highs(path), solve_with_scip(path), solve_with_cbc(path)] == [10] * 3


def test_only_incompatible_names_are_changed(tmp_path):
    text = KNAPSACK.replace(" a ", " x_('p',_1) ").replace("cap:", "cap[1]: b <= 1\n cap(1): c <= 1\n kept:")
    model = read_model(io.StringIO(text))
    (note,) = write_full_model(model, tmp_path / "out.lp")
    reloaded = read_model(tmp_path / "out.lp")
    assert '"cap[1]" (the first is now "cap(1)_2")' in note
    assert (reloaded.names, reloaded.original.row_names) == (["x_('p',_1)", "b", "c"], ["cap(1)_2", "cap(1)", "kept"])
    write_full_model(model, tmp_path / "out.mps")
    assert read_model(tmp_path / "out.mps").original.row_names == ["cap[1]", "cap(1)", "kept"]


NAMES = [
    *["name", "RHS", "RHS_V", "BOUND", "MARKER", "'MARKER'", "ENDATA", "obj", "Constant", "bin", "st", "End", "free"],
    *["inf", "nan", "subject", "s1", "e1", "1", ".5", "-", "$x", "*x", "x[1]", "x(1)", "a b", "a:b", "a\\b", "a/b"],
    *["é", "日本", "x" * 300, "x" * 301, "abcdefgh", "", ""],
]
DOMAINS = [(0, 1), (0, INF), (-INF, INF), (-INF, -1), (-2, 2), (1, INF), (-3, -1), (2, 2), (0, 3)]


@pytest.mark.parametrize("seed", get_seeds(10))
def test_solvers_agree_on_random_models_with_unusual_names(tmp_path, seed):
    rng = np.random.default_rng(seed)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    lower, upper = np.array(DOMAINS)[rng.integers(len(DOMAINS), size=5)].T
    highs.addVars(5, lower, upper)
    highs.changeColsCost(5, np.arange(5), rng.integers(-9, 10, 5) / 3)
    highs.changeColsIntegrality(5, np.arange(5), rng.integers(2, size=5))
    highs.changeObjectiveOffset(rng.choice([0, -2.5]))
    highs.changeObjectiveSense([highspy.ObjSense.kMinimize, highspy.ObjSense.kMaximize][seed % 2])
    for column in range(5):
        highs.addRow(-4.5, 4.5, 1, [column], [1])
    for row in [*rng.integers(-3, 4, (3, 5)), np.zeros(5)]:
        activity = row @ np.clip(0, lower, upper)
        highs.addRow(activity - rng.choice([0, 1.1, INF]), activity + rng.choice([0, 2.3, INF]), 5, np.arange(5), row)
    lp = highs.getLp()
    lp.col_names_, lp.row_names_ = rng.choice(NAMES, 5).tolist(), rng.choice(NAMES, 9).tolist()
    highs.run()
    optimum = highs.getObjectiveValue()
    highs.passModel(lp)
    fixing = ds.fix(highs, -INF if seed % 2 else INF)
    for path in (tmp_path / "out.mps", tmp_path / "out.lp"):
        fixing.write(path)
        notes = ["-max"] if seed % 2 and path.suffix == ".mps" else []
        objective_values = [
            solve_with_highs(path),
            solve_with_scip(path),
            solve_with_cbc(path, notes),
            ds.fix(path).cutoff,
        ]
        assert objective_values == pytest.approx([optimum] * 4, abs=1e-5)


@pytest.mark.parametrize(("is_integer", "rhs"), list(itertools.product([False, True], [0, 1, 2.5])))
def test_semi_continuous_columns_are_portable_or_noted(tmp_path, is_integer, rhs):
    text = f"min\n x\nst\n x >= {rhs}\nbounds\n 2 <= x <= 9\ngeneral\n{' x' * is_integer}\nsemi\n x\nend"
    optimum = {0: 0, 1: 2, 2.5: 3 if is_integer else 2.5}[rhs]
    cbc_compatible_path = tmp_path / ("out.lp" if is_integer else "out.mps")
    for path in (tmp_path / "out.mps", tmp_path / "out.lp"):
        notes = write_full_model(read_model(io.StringIO(text)), path)
        assert [solve_with_highs(path), solve_with_scip(path)] == pytest.approx([optimum] * 2)
        if path != cbc_compatible_path:
            assert f"write {cbc_compatible_path.suffix}" in notes[0]
        elif is_integer:
            assert not notes
        else:
            assert "preprocess off" in notes[0]
    assert solve_with_cbc(cbc_compatible_path) == pytest.approx(optimum)


def test_numbers_are_written_exactly(tmp_path):
    text = f"min\n {1 / 3} x + {2**53 - 1} y\nst\n {0.1 + 0.2} x + 1.5e-11 y >= {np.pi}\nbounds\n x <= {1e19 / 3}\nend"
    for path in (tmp_path / "out.mps", tmp_path / "out.lp"):
        write_full_model(read_model(io.StringIO(text)), path)
        reloaded = read_model(path)
        assert reloaded.costs.tolist() == [1 / 3, 2**53 - 1]
        assert reloaded.rows.by_column.data.tolist() == [0.1 + 0.2, 1.5e-11]
        assert (reloaded.rows.lower[0], reloaded.bounds.upper[0]) == (np.pi, 1e19 / 3)


@pytest.mark.parametrize("extension", ["mps", "lp"])
@pytest.mark.parametrize(
    ("bounds", "solvers"),
    [("2 <= x <= 1e6", "HiGHS caps"), ("x >= 2", "HiGHS caps"), ("-5 <= x <= -2", "SCIP and CBC misread")],
)
def test_nonportable_semi_continuous_bounds_are_noted(tmp_path, extension, bounds, solvers):
    text = "min\n y + x\nst\n x + y >= 3\nbounds\n {}\nsemi\n x\nend"
    path = tmp_path / f"out.{extension}"
    notes = write_full_model(read_model(io.StringIO(text.format(bounds))), path)
    assert any(solvers in note and '"x"' in note for note in notes)
    notes = write_full_model(read_model(io.StringIO(text.format("2 <= x <= 1e5"))), path)
    assert not any(solvers in note for note in notes)


@pytest.mark.parametrize("extension", ["mps", "lp"])
def test_cbc_hint_for_big_m_gives_optimum(tmp_path, extension):
    text = "min\n 3 x + 135 y\nst\n x >= 14\n x - 1e8 y <= 0\nbinary\n y\nend"
    path = tmp_path / f"out.{extension}"
    (note,) = write_full_model(read_model(io.StringIO(text)), path)
    assert '("y"): run it with "preprocess off"' in note
    assert solve_with_cbc(path) == 177


@pytest.mark.parametrize("names", [["a b", "é"], ["a rather long name", "b c"]])
def test_scip_names_with_spaces_are_read(tmp_path, names):
    model = pyscipopt.Model()
    model.hideOutput()
    first, second = (model.addVar(name, "B") for name in names)
    model.setObjective(6 * first + 5 * second, "maximize")
    model.addCons(3 * first + 2 * second <= 4, "the cap")
    model.writeProblem(str(tmp_path / "in.mps"), verbose=False)
    fixing = ds.fix(tmp_path / "in.mps")
    assert fixing.cutoff == 6
    assert dict(zip(fixing.names, fixing.upper, strict=True)) == {names[0]: 1, names[1]: 0}


@pytest.mark.parametrize("extension", ["mps", "lp"])
def test_unused_columns_from_pulp_and_highs_are_kept(tmp_path, extension):
    path = tmp_path / f"in.{extension}"
    problem, amount = pulp.LpProblem("k"), pulp.LpVariable("x_1", 0)
    problem += amount
    problem += amount >= 1.5
    problem.addVariable(pulp.LpVariable("x_2", cat="Binary"))
    (problem.writeLP if extension == "lp" else problem.writeMPS)(str(path))
    fixing = ds.fix(path)
    assert (fixing.names, fixing.cutoff, fixing.binaries) == (["x_1", "x_2"], 1.5, 1)
    fixing.to_highs().writeModel(str(path))
    assert ds.fix(path).names == ["x_1", "x_2"]
