"""Sources of the cutoff in ``fix``, and how they are reported."""

import json
import subprocess
import sys

import highspy
import numpy as np
import pytest
from support.command_line import run_cli, run_cli_json
from support.mip import INF, SMALL_LP_TEXT, build_highs_model, create_highs

import dualsieve as ds
from dualsieve._engines.lp.highs import LpResult, LpStatus
from dualsieve._fixing.probing import Prober

BIG_M_MODEL = "min\n o: 100 y + x\nst\n need: x >= 5\n link: x - 1e6 y <= 0\nbinary\n y\nend\n"
SEMI_CONTINUOUS_TEMPLATE = "min\n o: x + 4 y\nst\n need: x + y >= {}\nbounds\n 5 <= x <= {}\nsemi\n x\nend\n"
KNAPSACK_TEMPLATE = "max\n o: 6 a + 5 b + 4 c{}\nst\n room: 3 a + 2 b + 2 c{}\nbounds\n {}\nbinary\n a b c\nend\n"
KNAPSACK_MODEL = KNAPSACK_TEMPLATE.format("", " <= 4", "")


@pytest.fixture
def saved(tmp_path):
    def save_text(text, name="model.lp"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save_text


def format_cplex_solutions(*solutions):
    tags = [
        "".join(f'<variable value="{value}"\n name="{name}"/>' for name, value in solution.items())
        for solution in solutions
    ]
    body = "".join(f"<CPLEXSolution><variables>{part}</variables></CPLEXSolution>" for part in tags)
    return f"<CPLEXSolutions>{body}</CPLEXSolutions>"


@pytest.mark.parametrize("big_m", [1e3, 1e6, 1e7, 1e8, 1e9, 1e12])
def test_cutoff_includes_cost_of_near_zero_binary(big_m):
    matrix = np.array([[0, 1, 1], [-big_m, 1, 0]])
    fixing = ds.fix(build_highs_model([100, 1, 50], matrix, ([5, -INF], [INF, 0]), ([0] * 3, [1, INF, INF]), [1, 0, 0]))
    assert (fixing.feasible, fixing.cutoff, fixing.upper[0]) == (True, 105, 1)


@pytest.mark.parametrize(
    ("model", "solution", "cutoff"),
    [
        (BIG_M_MODEL, "x 5\ny 5e-06", 105),
        (BIG_M_MODEL, "x 7\ny 1", 107),
        (BIG_M_MODEL, "y = 1", 105),
        (SEMI_CONTINUOUS_TEMPLATE.format(3, 9), "x 0\ny 3", 12),
        (
            KNAPSACK_TEMPLATE.format(" + 10 Constant", " <= 4", "Constant = 1"),
            "# Objective value = 19\na 0\nb 1\nc 1",
            19,
        ),
        (
            KNAPSACK_TEMPLATE.format(" + 10", " - Rgroom = 1", "0 <= Rgroom <= 3"),
            format_cplex_solutions({"a": 0, "b": 1, "c": 1}),
            19,
        ),
        ("min\n o: x + y\nst\n c: 3 x + y = 10000\nend", "Optimal - objective value 3333\n 0 x 3333.3333 0", 10000 / 3),
        (KNAPSACK_MODEL, "Optimal - objective value 9\n 0 room 4 0\n 1 b 1 5\n** 2 c 1 4", 9),
        (KNAPSACK_MODEL, format_cplex_solutions({"a": 1}, {"b": 1, "c": 1}, {"a": 1, "b": 1}, {"c": 1}), 9),
        (KNAPSACK_MODEL, "objective value: 6\na 1\nobjective value: 9\nb 1\nc 1\nobjective value: 4\nc 1", 9),
        (KNAPSACK_MODEL, "b,1\nc=1", 9),
        (KNAPSACK_MODEL, "objective value: 0", 0),
    ],
)
def test_solution_file_sets_cutoff(saved, model, solution, cutoff):
    fixing = ds.fix(saved(model), solution=saved(solution, "best.sol"))
    assert fixing.feasible and fixing.cutoff == pytest.approx(cutoff, rel=1e-12)


def test_names_are_unescaped_in_xml(saved):
    model = build_highs_model([6, 5], np.ones((1, 2)), ([0], [2]), ([0, 0], [1, 1]), [1, 1], -1)
    model.passColName(0, "a&b")
    model.passColName(1, "x[Ann,Mon]>")
    assert (
        ds.fix(model, solution=saved(format_cplex_solutions({"a&amp;b": 1, "x[Ann,Mon]>": 1}), "best.sol")).cutoff == 11
    )
    assert ds.fix(model, solution=saved("x[Ann,Mon]>\t1", "best.sol")).cutoff == 5


@pytest.mark.parametrize(
    ("model", "solution", "message"),
    [
        (BIG_M_MODEL, "x 5\ny 0", "breaks row link"),
        (BIG_M_MODEL, "x 3\ny 1", "breaks row need"),
        (BIG_M_MODEL, "x 1e999\ny 1", "outside its domain"),
        (
            BIG_M_MODEL.replace("y <= 0", "w <= 0\n chain: w - y <= 0").replace("1e6", "1e12"),
            "x 5\nw 5e-12\ny 0",
            "chain",
        ),
        (SEMI_CONTINUOUS_TEMPLATE.format(3, 9), "x 3\ny 0", "x is 3, outside its domain"),
        (
            SEMI_CONTINUOUS_TEMPLATE.format(3, 9).replace("semi", "general\n x\nsemi"),
            "x 5.5",
            "x is 5.5, outside its domain",
        ),
        (KNAPSACK_MODEL, format_cplex_solutions({"a": "one"}), "line 1: expected a number"),
    ],
)
def test_infeasible_solution_file_is_rejected(saved, model, solution, message):
    with pytest.raises(ds.InvalidInput, match=message):
        ds.fix(saved(model), solution=saved(solution, "best.sol"))


@pytest.mark.parametrize("upper", ["1e6", "inf"])
def test_large_semi_continuous_bound_is_not_capped(saved, upper):
    fixing = ds.fix(saved(SEMI_CONTINUOUS_TEMPLATE.format(200000, upper)))
    assert (fixing.feasible, fixing.cutoff) == (True, 200000)


def test_infeasible_requires_certificate(monkeypatch):
    def build_equality_model(weights, side):
        return build_highs_model([1, 1, 1], np.array([weights]), ([side], [side]), ([0] * 3, [1] * 3), [1] * 3)

    with pytest.raises(ds.Infeasible, match="search proves"):
        ds.fix(build_equality_model([2, 2, 2], 3))
    unproven = ds.fix(build_equality_model([2e6, 2e6, 2e6], 3e6))
    assert (unproven.feasible, unproven.fixed) == (True, 0) and "unproven" in unproven.notes[0]
    with pytest.raises(ds.Infeasible, match="proves"):
        ds.fix(build_equality_model([2, 2, 1e7], 2e7))
    monkeypatch.setattr(
        "dualsieve._fixing.incumbent_search.run_mip",
        lambda highs: setattr(highs, "getModelStatus", get_infeasible_status),
    )
    fixing = ds.fix(build_equality_model([2, 2, 1e7], 2))
    assert (fixing.feasible, fixing.cutoff, fixing.upper.tolist()) == (True, INF, [1, 1, 0])
    assert "unproven" in fixing.notes[0]


def get_infeasible_status():
    return highspy.HighsModelStatus.kInfeasible


@pytest.mark.parametrize("digits", [7, 8])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("column_type", [0, 1])
@pytest.mark.parametrize(("optimum", "offset"), [(1000.00049, 0), (123456.74, 0), (9000001.23, 9e6), (10000004, 0)])
def test_rounded_cutoff_keeps_optimum(optimum, offset, column_type, sign, digits):
    cost = round(optimum - offset, 5)
    costs = sign * np.array([cost, cost + 1000.01])
    model = build_highs_model(
        costs, np.ones((1, 2)), ([1], [1]), ([0, 0], [1, 1]), [column_type, 1], sign, sign * offset
    )
    fixing = ds.fix(model, float(f"{sign * optimum:.{digits}g}"))
    assert (fixing.feasible, fixing.upper.tolist()) == (True, [1, 0])


def test_gap_is_relative_to_lp_bound(saved):
    model = saved(SMALL_LP_TEXT)
    for gap, cutoff in [(0, 23), (3, 20), ("3", 20), ("10%", 20.7), (INF, -INF)]:
        by_gap, by_cutoff = ds.fix(model, gap=gap), ds.fix(model, cutoff)
        assert by_gap.cutoff == pytest.approx(cutoff)
        assert np.array_equal([by_gap.lower, by_gap.upper], [by_cutoff.lower, by_cutoff.upper])
    assert ds.fix(saved(BIG_M_MODEL), gap=100).cutoff == pytest.approx(105.0005)
    assert ds.fix(model, gap=1, time_limit=0).fixed == 0
    for options in [{"gap": -1}, {"gap": "wide"}, {"gap": "nan"}, {"gap": [1]}, {"gap": 1, "cutoff": 2}]:
        with pytest.raises(ds.InvalidInput, match="gap"):
            ds.fix(model, **options)


def test_objective_sense_is_always_printed(saved):
    model = saved(KNAPSACK_MODEL)
    assert run_cli_json("fix", model)["maximize"] is True
    assert "maximises" in run_cli("fix", model).stdout
    assert "maximises" in run_cli("fix", model, "--format", "csv").stderr
    assert "maximises" in run_cli("fix", model, "--cutoff", 10, status=1).stderr
    assert "minimises" in run_cli("fix", saved(BIG_M_MODEL)).stdout


def test_interrupt_writes_partial_result_and_exits_130(saved, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Prober, "run", interrupt)
    result = run_cli(
        "fix", saved(SMALL_LP_TEXT), "--cutoff", 23, "-o", tmp_path / "out.mps", "--format", "json", status=130
    )
    answer = json.loads(result.stdout)
    assert answer["interrupted"] and answer["fixed"] > 0
    assert ds.fix(tmp_path / "out.mps").binaries == answer["binaries"] - answer["fixed"]


def test_to_highs_accepts_thread_option(saved):
    script = (
        "import sys, highspy, dualsieve\n"
        "highs = dualsieve.fix(sys.argv[1]).to_highs()\n"
        "highs.setOptionValue('threads', 7)\n"
        "print(highs.run().name, highs.getObjectiveValue())"
    )
    assert subprocess.check_output([sys.executable, "-c", script, saved(KNAPSACK_MODEL)], text=True).split() == [
        "kOk",
        "9.0",
    ]


def test_reduced_model_keeps_huge_coefficient():
    highs = create_highs()
    highs.setOptionValue("large_matrix_value", 1e18)
    switch, amount = highs.addBinary(100), highs.addVariable(5, INF, 1)
    highs.addConstr(amount - 1e16 * switch <= 0)
    reduced = ds.fix(highs, 105).to_highs().getLp()
    assert (reduced.num_col_, sorted(reduced.a_matrix_.value_)) == (2, [-1e16, 1])


def test_notes_are_printed_once(saved, tmp_path):
    model = saved(
        "*SENSE:Maximize\nNAME k\nROWS\n N o\n L r[1]\nCOLUMNS\n a o 6 r[1] 3\nRHS\n rhs r[1] 6\nENDATA\n", "k.mps"
    )
    fixing = ds.fix(model)
    assert fixing.maximize and fixing.notes
    fixing.write(tmp_path / "out.lp")
    stderr = run_cli("fix", model, "-o", tmp_path / "out.lp").stderr
    assert [stderr.count(note) for note in fixing.notes] == [1] * len(fixing.notes)


def test_command_accepts_gap(saved):
    model = saved(BIG_M_MODEL)
    assert run_cli_json("fix", model, "--gap", "100")["cutoff"] == pytest.approx(105.0005)
    assert run_cli("fix", model, "--gap", "1", "--cutoff", "2", status=2)


@pytest.mark.parametrize("has_names", [True, False])
@pytest.mark.parametrize("column_type", [0, 1])
def test_highs_pretty_solution_file_is_parsed(tmp_path, column_type, has_names):
    highs = build_highs_model(
        [6, 5, 4], np.array([[3, 2, 2]]), ([-INF], [4]), ([0] * 3, [1] * 3), [column_type] * 3, -1
    )
    if has_names:
        for column, name in enumerate(["1", "Integer", "BS"]):
            highs.passColName(column, name)
    highs.run()
    path = tmp_path / "best.sol"
    highs.writeSolution(str(path), 1)
    assert ds.fix(highs, solution=path).cutoff == pytest.approx(9, rel=1e-5)
    path.write_text(path.read_text().partition("Rows")[0])
    with pytest.raises(ds.InvalidInput, match="cut short"):
        ds.fix(highs, solution=path)


def test_false_infeasible_lp_status_keeps_solution(saved):
    model = saved(
        "min\n -1600000000 x - 899999998 y + 0 z\nst\n -8 x - 99999999 y - z <= -100000008\n"
        " 99999999 x + y + 100000000 z = 200000000\n 0.9 x - 0.1 y + 0.8 z <= 1.6\n"
        " -9 x - 7 y + 99999999 z = 99999983\nbounds\n x <= 1\n -2 <= y <= 3\n z <= 1\ngeneral\n x y z\nend"
    )
    fixing = ds.fix(model)
    assert fixing.feasible
    assert (fixing.lower <= 1).all() and (fixing.upper >= 1).all()


@pytest.mark.parametrize("status", [LpStatus.INFEASIBLE, LpStatus.FAILED])
def test_unsolved_relaxation_fixes_nothing_and_is_reported(saved, monkeypatch, status):
    monkeypatch.setattr("dualsieve._fixing.reduced_lp.ReducedLp.solve", lambda *_: LpResult(status, None, None))
    fixing = ds.fix(saved(KNAPSACK_MODEL), 9)
    assert (fixing.feasible, fixing.complete, fixing.fixed, fixing.lp_bound) == (True, False, 0, INF)
    assert "no LP bound" in run_cli("fix", saved(KNAPSACK_MODEL), "--cutoff", 9).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251", "gbk"])
def test_model_and_solution_share_encoding(tmp_path, encoding):
    (tmp_path / "model.lp").write_text(KNAPSACK_MODEL.replace(" b ", " Щи "), encoding)
    (tmp_path / "best.sol").write_text("Щи 1" + "\nc 1", encoding)
    assert ds.fix(tmp_path / "model.lp", solution=tmp_path / "best.sol").cutoff == 9
