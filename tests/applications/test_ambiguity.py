"""Tests of ambiguity resolution, which loads a file under each interpretation, using a stub reader."""

import io
import os
import subprocess
import sys

import pytest
from support.command_line import run_cli, run_cli_json
from support.tables import run_printed_commands

import dualsieve as ds
from dualsieve._applications.loading import load_file
from dualsieve._io.ambiguity import LITERAL_READING, Reading

QUALITY = "Name,Task,Quality\nAnn,A,9\nAnn,B,1\nBob,A,1\nBob,B,9\n"


def load_switches(switches, build, **options):
    """Load a stub file with one Boolean ambiguity per name in ``switches``. ``build`` receives their values."""

    def load(source):
        for name in switches:
            if source.options[name] is None:
                readings = (Reading(f"{name} is {value}", {name: value}) for value in (False, True))
                raise source.create_ambiguity(f"is {name} on?", *readings)
        return build(*(source.options[name] for name in switches))

    return load_file(io.StringIO("data"), dict.fromkeys(switches) | options, load, lambda constraint, _: constraint)


def list_selections(error):
    return [line.strip() for line in str(error.value).splitlines() if line.startswith("    ")]


def test_equal_solutions_select_first_interpretation_and_report_once():
    reports = []
    constraint = load_switches(["a"], lambda a: ds.Assignment([[1, 5 + a], [5, 1]]), report=reports.append)
    assert constraint.costs[0, 1] == 5
    assert len(reports) == 1


def test_only_ambiguities_affecting_solution_are_listed():
    with pytest.raises(ds.InvalidInput) as error:
        load_switches("abc", lambda a, b, c: ds.Assignment([[1 + a + 2 * c, 9 + b], [9, 1]]))
    assert list_selections(error) == [f"a={a}, c={c}" for a in (False, True) for c in (False, True)]
    assert "is b on?" not in str(error.value)
    assert "a is True, and c is True (total 5)" in str(error.value)


def test_equal_totals_with_different_solutions_are_rejected():
    with pytest.raises(ds.InvalidInput, match="is a on"):
        load_switches(["a"], lambda a: ds.Assignment([[5, 1], [1, 5]] if a else [[1, 5], [5, 1]]))


def test_tie_broken_differently_is_accepted():
    constraint = load_switches(["a"], lambda a: ds.Assignment([[1, 1], [1, 1]] if a else [[5, 1], [1, 5]]))
    assert constraint.solve().total == 2


def test_many_ambiguities_list_selection_for_every_value():
    names = "abcdefghijkl"
    load_counts = []

    def build(*answers):
        load_counts.append(1)
        return ds.Assignment([[sum(answer << index for index, answer in enumerate(answers))]])

    with pytest.raises(ds.InvalidInput) as error:
        load_switches(names, build)
    selections = list_selections(error)
    assert all(selection.count("=") == len(names) for selection in selections)
    assert all(any(f"{name}=True" in selection for selection in selections) for name in names)
    assert len(load_counts) < 50


def test_failing_interpretation_leaves_ambiguity_unresolved():
    with pytest.raises(ds.InvalidInput) as error:
        load_switches(["a"], lambda a: ds.Assignment([[float("nan") if a else 1]]))
    assert list_selections(error)[0] == "a=False"
    assert list_selections(error)[1].startswith("refused: ")


def test_single_interpretation_requires_confirmation():
    def load(source):
        if not source.options.get("literal"):
            raise source.create_ambiguity("is this a slip?", LITERAL_READING)
        return ds.Assignment([[1]])

    with pytest.raises(ds.InvalidInput, match="literal=True"):
        load_file(io.StringIO("data"), {}, load, lambda constraint, _: constraint)


def test_first_line_names_total():
    first_line = run_cli("assign", "-", "--maximize", text=QUALITY).stdout.splitlines()[0]
    assert first_line == "Optimum 18 (maximum), over 4 choices: total Quality"


@pytest.mark.integration
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_terminal_prompts_and_prints_equivalent_command(tmp_path):
    (tmp_path / "my team.csv").write_text(QUALITY)
    controller, terminal = os.openpty()
    os.write(controller, b"7\n2\n")
    command = [sys.executable, "-m", "dualsieve", "assign", "my team.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stdin=terminal, stderr=terminal, stdout=subprocess.PIPE) as process:
        os.close(terminal)
        transcript = b""
        while b"--maximize" not in transcript:
            transcript += os.read(controller, 4096)
        output = process.communicate(timeout=60)[0]
    os.close(controller)
    assert b"select one of the available options" in transcript
    assert b"The equivalent command is: dualsieve assign 'my team.csv' --maximize" in transcript
    assert output.startswith(b"Optimum 18 (maximum)")


def test_identifier_alone_names_joined_label():
    text = "Staff no.,Name,Mon,Tue\n101,Ann,14,22\n102,Bob,25,12\n"
    for label in ("101", "Ann", "101 Ann"):
        assert run_cli_json("assign", "-", "--force", f"{label},Tue", text=text)["optimum"] == 47
    assert ds.read_assignment(io.StringIO(text)).find("102", "Mon") == (1, 0)


def test_legend_below_matrix_makes_sense_ambiguous():
    _, optima = run_printed_commands("assign", "Name,A,B / Ann,5,1 / Bob,2,4 /  / 5 = best")
    assert optima == {"--minimize": 3, "--maximize": 9}


@pytest.mark.parametrize(
    ("seconds", "invalid_limit", "valid_limit"), [(":00", "2:00:00", "2:00"), (":30", "2:00", "2:00:00")]
)
def test_limit_in_other_time_unit_is_rejected(seconds, invalid_limit, valid_limit):
    text = f"Item,Value,Time\nA,5,1:10{seconds}\nB,4,1:20{seconds}\n"
    assert (
        f"write it as {valid_limit}"
        in run_cli("pack", "-", "--at-most", f"Time={invalid_limit}", text=text, status=2).stderr
    )
    assert run_cli_json("pack", "-", "--at-most", f"Time={valid_limit}", text=text)["optimum"] == 5
