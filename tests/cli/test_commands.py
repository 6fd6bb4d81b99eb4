"""End-to-end tests of the command line."""

import csv
import io
from pathlib import Path

import pytest
from support.command_line import run_cli, run_cli_json
from support.mip import SMALL_LP_TEXT

DATA = Path(__file__).parents[2] / "examples/data"
CREWS, ROUTES, BOOKINGS = DATA / "crews.csv", DATA / "routes.csv", DATA / "bookings.csv"
STABLE = ["stable", DATA / "conflicts.csv", "--weights", DATA / "weights.csv"]
COMMANDS = [["assign", CREWS], ["path", ROUTES], ["path", ROUTES, "--vertices"], ["intervals", BOOKINGS], STABLE]


def test_stable_set_matches_paper_example():
    answer = run_cli_json(*STABLE, "--bound", 16)
    assert (answer["optimum"], answer["kept"]) == (21, 7)
    assert [choice["vertex"] for choice in answer["choices"] if not choice["keep"]] == ["b", "c"]
    assert [choice["vertex"] for choice in answer["choices"] if choice["mandatory"]] == ["a"]


def test_assign800_kept_count_with_one_percent_gap(data):
    result = run_cli("assign", data / "assign/assign800.txt", "--gap", "1%")
    assert "Optimum 1552" in result.stdout and "102,926 kept" in result.stdout
    assert len(result.stdout.splitlines()) < 30


def test_project_choices_are_jobs(data):
    answer = run_cli_json("path", data / "dag/j301_1.sm")
    assert (answer["optimum"], len(answer["choices"]), answer["choices"][1]["regret"]) == (38, 32, 7)


@pytest.mark.parametrize("command", COMMANDS)
def test_formats_and_methods_agree(command, tmp_path):
    answer = run_cli_json(*command, "--gap", "10%")
    assert run_cli_json(*command, "--gap", "10%", "--method", "lp")["kept"] == answer["kept"]
    assert run_cli_json(*command, "--gap", "10%", "--method", "one-dual")["kept"] >= answer["kept"]
    assert not run_cli_json(*command, "--gap", "10%", "--time-limit", 0)["complete"]
    result = run_cli(*command, "--gap", "10%", "--format", "csv", "--kept-only", "-o", tmp_path / "out.csv")
    assert not result.stdout and len(result.stderr.splitlines()) == 1
    records = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert [float(record["forced"]) for record in records] == [
        choice["forced"] for choice in answer["choices"] if choice["keep"]
    ]
    assert f"{answer['kept']} kept" in run_cli(*command, "--gap", "10%").stdout


def test_percentage_gap_is_exact():
    assert run_cli_json("assign", "-", "--gap", "7%", "--labels", "none", text="100,107,108")["kept"] == 2
    assert run_cli_json("assign", "-", "--gap", "7%", "--maximize", text="-100,-107,-108")["kept"] == 2


def test_force_and_ban_options_restrict_optimum():
    forced = run_cli_json("assign", CREWS, "--force", "North,Airport")
    assert (forced["optimum"], forced["unrestricted_optimum"]) == (181, 152)
    assert run_cli_json("assign", CREWS, "--ban", "East:Airport")["optimum"] == 172
    assert run_cli_json("path", ROUTES, "--ban", "Mill", "--vertices")["optimum"] == 13
    assert run_cli_json("path", ROUTES, "--through", "Ferry", "--force", "Mill->Port")["optimum"] == 15
    assert run_cli_json("assign", "-", "--force", "a,b,y", text='row,col,cost\n"a,b",x,1\n"a,b",y,2')["optimum"] == 2
    parallel = "a,b,1\na,b,2\na,b,3"
    assert "#1, #2, #3" in run_cli("path", "-", "--force", "a,b", status=2, text=parallel).stderr
    assert run_cli_json("path", "-", "--force", "#3", text=parallel)["optimum"] == 3


def test_explain_and_top_options_report_solutions():
    removed = run_cli_json("assign", CREWS, "--gap", 10, "--explain", "North,Airport")["explanation"]
    assert (removed["keep"], removed["forced"], len(removed["row_duals"])) == (False, 181, 12)
    witness = run_cli_json("assign", CREWS, "--gap", 10, "--explain", "West,Hospital")["explanation"]["witness"]
    assert sum(choice["cost"] for choice in witness["choices"]) == witness["total"] == 154
    assert [solution["total"] for solution in run_cli_json("assign", CREWS, "--top", 4)["solutions"]] == [
        152,
        152,
        154,
        160,
    ]
    assert len(run_cli_json("assign", CREWS, "--top", 4, "--gap", 0)["solutions"]) == 2
    assert len(run_cli("assign", CREWS, "--top", 2, "--format", "csv").stdout.splitlines()) == 13
    assert "takes Photo shoot; drops Dance + Rehearsal" in run_cli("intervals", BOOKINGS, "--top", 2).stdout


def test_column_count_options_change_optimum():
    assert run_cli_json("assign", CREWS, "--upper", 6)["optimum"] == 24 + 21 + 19 + 25 + 18 + 37
    assert (
        run_cli_json("assign", CREWS, "--lower", "0,0,0,0,0,6")["optimum"]
        == run_cli_json("assign", CREWS, "--lower", "Stadium=6")["optimum"]
        == 235
    )


def test_non_chordal_graph_reports_bounds():
    cycle_edges = "1,2\n2,3\n3,4\n4,5\n5,1"
    assert "are bounds" in run_cli("stable", "-", text=cycle_edges).stdout
    answer = run_cli_json(
        "stable", "-", "--method", "lp", "--gap", 0, "--force", 1, "--top", 9, "--explain", 2, text=cycle_edges
    )
    assert (answer["optimum"], answer["exact"], answer["kept"], len(answer["solutions"])) == (2, False, 3, 2)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["assign", CREWS, "--bound", 151], 1, "the optimum is 152"),
        (["assign", CREWS, "--force", "East,Hospital"], 1, "(East, Hospital) is both required and forbidden"),
        (["assign", CREWS, "--lower", 2], 1, "add up to 12"),
        (["path", ROUTES, "--source", "Port", "--sink", "Depot", "--one-way"], 1, "Depot cannot be reached"),
        (["assign", "missing.csv"], 2, "missing.csv: cannot be read"),
        (["assign", DATA], 2, "cannot be read"),
        (["assign", CREWS, "--bound", 1, "--gap", 1], 2, "not both"),
        (["assign", CREWS, "--bound", "nan"], 2, "--bound must be a number"),
        (["assign", CREWS, "--gap", "-1%"], 2, "negative"),
        (["assign", CREWS, "--time-limit", -1], 2, "--time-limit"),
        (["assign", CREWS, "--method", "frank"], 2, "method must be"),
        (["assign", CREWS, "--ban", "North"], 2, "write ROW,COLUMN"),
        (["assign", CREWS, "--upper", "Moon=1"], 2, 'no column "Moon"'),
        (["assign", CREWS, "--upper", -1], 2, "not a whole number"),
        (["assign", CREWS, "--encoding", "hex"], 2, "no encoding"),
        (["assign", CREWS, "-o", CREWS], 2, "will not write over"),
        (["assign", CREWS, "-o", "missing/out.csv"], 2, "directory does not exist"),
        (["assign", CREWS, "--plot", "out.gif"], 2, ".png or .svg"),
        (["assign", CREWS, "--plot-kind", "timeline"], 2, "heatmap or curve"),
        (["path", ROUTES, "--sink", "Moon"], 2, 'no vertex "Moon"'),
        (["fix", CREWS, "--cutoff", 1], 2, "not a readable LP"),
        (["fix", CREWS, "-o", "out.txt"], 2, "must end in .mps"),
    ],
)
def test_failure_prints_one_message_and_sets_exit_status(arguments, status, message):
    lines = [line for line in run_cli(*arguments, status=status).stderr.splitlines() if not line.startswith("read ")]
    assert len(lines) == 1 and message in lines[0]


def test_infeasible_result_is_valid_json():
    assert run_cli_json("assign", CREWS, "--bound", 0, status=1)["kept"] == 0
    assert run_cli_json("assign", CREWS, "--lower", 2, status=1)["optimum"] is None


def test_labels_are_escaped_in_output(tmp_path):
    labels = ["=SUM(A1)", "+x", "-y", "@z", "[bold]b[/x]", "$\\frac{$", "\x1b[31m", "-5"]
    table = "row,column,cost\n" + "".join(f"{label},{label},{cost}\n" for cost, label in enumerate(labels))
    stdout = run_cli("assign", "-", "--plot", tmp_path / "out.svg", text=table).stdout
    assert "[bold]b[/x]" in stdout and "\\x1b[31m" in stdout and "\x1b" not in stdout
    cells = [
        record["row"]
        for record in csv.DictReader(io.StringIO(run_cli("assign", "-", "--format", "csv", text=table).stdout))
    ]
    assert cells == ["'=SUM(A1)", "'+x", "'-y", "'@z", "[bold]b[/x]", "$\\frac{$", "\\x1b[31m", "-5"]
    assert [choice["row"] for choice in run_cli_json("assign", "-", text=table)["choices"]] == labels


@pytest.mark.parametrize("command", COMMANDS)
def test_plot_files_are_written(command, tmp_path):
    run_cli(*command, "--gap", "5%", "--plot", tmp_path / "own.png")
    run_cli(*command, "--plot", tmp_path / "curve.SVG", "--plot-kind", "curve")
    assert (tmp_path / "own.png").read_bytes().startswith(b"\x89PNG")
    assert "choices kept" in (tmp_path / "curve.SVG").read_text()
    assert len(list(tmp_path.iterdir())) == 2


def test_failed_write_preserves_existing_file(tmp_path, monkeypatch):
    def fail_write(_, stream):
        stream.write("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("dualsieve._reports.report.write_csv", fail_write)
    (tmp_path / "out.csv").write_text("old")
    assert "No space" in run_cli("assign", CREWS, "--format", "csv", "-o", tmp_path / "out.csv", status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_fix_writes_reduced_model_and_bounds(tmp_path):
    model, reduced, bounds = tmp_path / "small.lp", tmp_path / "out.mps.gz", tmp_path / "bounds.csv"
    model.write_text(SMALL_LP_TEXT)
    answer = run_cli_json("fix", model, "--cutoff", 23, "-o", reduced, "--bounds", bounds)
    assert (answer["lp_bound"], answer["binaries"], answer["fixed"]) == (23, 4, 3)
    assert "count,integer,0,1000000000,2,2" in bounds.read_text()
    second_run = run_cli("fix", reduced)
    assert "HiGHS run" in second_run.stderr and "0 of 1 fixed" in second_run.stdout
    assert (
        "no solution meets the cutoff 24"
        in run_cli("fix", model, "--cutoff", 24, "-o", tmp_path / "no.lp", status=1).stderr
    )
    assert not (tmp_path / "no.lp").exists()
