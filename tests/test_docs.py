"""The examples in the README, docs/ and the docstrings run and print the documented output."""

import doctest
import inspect
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from support.command_line import run_cli

import dualsieve as ds
from benchmarks import page as benchmark_page
from benchmarks.tables import SEEDED, Summary, Table

ROOT = Path(__file__).parents[1]
PAGES = pytest.mark.parametrize(
    "page", [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.stem
)


@pytest.fixture
def example_directory(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples/data", tmp_path / "examples/data")
    monkeypatch.chdir(tmp_path)


@PAGES
@pytest.mark.usefixtures("example_directory")
def test_examples(page):
    assert not doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed
    for command, expected in re.findall(r"```console\n\$ (.*)\n([^`]*)```", page.read_text("utf-8")):
        program, *arguments = shlex.split(command)
        assert program == "dualsieve"
        actual = run_cli(*arguments).stdout
        assert doctest.OutputChecker().check_output(expected, actual, doctest.ELLIPSIS), actual


@PAGES
def test_links_and_named_tests_exist(page):
    text = page.read_text("utf-8")
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", text)):
        assert (page.parent / target).exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in (page.parent / target).read_text("utf-8").lower()
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert not [name for name in re.findall(r"`(test_\w+)`", text) if f"def {name}(" not in tests]


def test_readme_summary_matches_benchmarks():
    readme = (ROOT / "README.md").read_text("utf-8")
    page = (ROOT / "docs/benchmarks.md").read_text("utf-8")
    assert len(benchmark_page.read_block(readme, "summary")) > 2
    assert benchmark_page.insert_readme_summary(readme, page) == readme


def test_documented_benchmarks_exist_and_have_tables():
    page = (ROOT / "docs/benchmarks.md").read_text("utf-8")
    assert set(re.findall(r"<!-- (\w+\.\w+) --> \|", page)) <= set(benchmark_page.list_benchmarks(page))
    for key in benchmark_page.list_benchmarks(page):
        module, function = key.split(".")
        assert f"\ndef {function}():" in (ROOT / f"benchmarks/{module}.py").read_text("utf-8")
        assert benchmark_page.read_block(page, key), key


def test_benchmark_update_preserves_other_results():
    def add_result(page, key, instances, *ratios):
        summary = Summary("Work", instances, "peer")
        table = Table("ratio", summaries=[summary])
        for ratio in ratios:
            table.add_row(summary.add_speedup(ratio, timed_out=ratio > 100))
        return benchmark_page.insert_result(page, key, table, "Caption")

    empty = "".join(f"Text\n<!-- {name} -->\n<!-- end -->\n" for name in ("summary", "a.own", "a.public"))
    first = add_result(add_result(empty, "a.own", SEEDED, 3.0), "a.public", "files", 7.0)
    second = add_result(first, "a.public", "files", 2.0, 1234.5678, 0.5)
    assert benchmark_page.read_block(second, "summary")[2:] == [
        "| Work <!-- a.public --> | files | peer | 0.5 | over 1,235 | **1 of 3** |",
        "| Work <!-- a.own --> | seeded | peer | 3 | 3 | 0 of 1 |",
    ]
    assert add_result(second, "a.public", "files", 7.0) == first
    headline = benchmark_page.read_block(benchmark_page.insert_readme_summary(empty, second), "summary")
    assert headline[2:] == ["| Work | files | peer | 0.5 | over 1,235 | **1 of 3** |"]
    with pytest.raises(ValueError, match=r"a\.own"):
        add_result(empty.replace("<!-- a.own -->\n<!-- end -->", "<!-- a.own -->"), "a.own", SEEDED, 3.0)


def get_public_members(name):
    """Return the public object ``name`` and the public methods and properties that it defines, by qualified name."""
    value = getattr(ds, name)
    members = vars(value) if isinstance(value, type) else {}
    return {name: value} | {f"{name}.{member}": getattr(value, member) for member in members if member[0] != "_"}


@pytest.mark.parametrize("name", ds.__all__)
@pytest.mark.usefixtures("example_directory")
def test_public_name_has_passing_doctest(name):
    assert ">>> " in getattr(ds, name).__doc__
    for title, value in get_public_members(name).items():
        examples = doctest.DocTestParser().get_doctest(value.__doc__ or "", {}, title, None, 0)
        assert not doctest.DocTestRunner(verbose=False).run(examples).failed


@pytest.mark.parametrize("name", ds.__all__)
def test_parameters_are_documented(name):
    value = getattr(ds, name)
    if name in ("Constraint", "Propagator"):
        checked = [member for member in get_public_members(name).values() if inspect.isfunction(member)]
    elif inspect.isfunction(value) or issubclass(value, ds.Constraint):
        checked = [value]
    else:
        checked = []
    for function in checked:
        section = inspect.getdoc(function).partition("Parameters\n----------\n")[2]
        entries = " ".join(re.findall(r"^[\w*][^:\n]*", section, re.MULTILINE))
        assert set(inspect.signature(function).parameters) - {"self"} <= set(re.findall(r"\w+", entries)), function


#: A substring of each script's output: the optimum, which is independent of tie-breaking.
EXPECTED_OUTPUT = {
    "budgeted_intervals": "filtering True: optimum 501,",
    "cpsat_crews": "optimal, total 262,",
    "deliveries": "at most 100 kg: cost 689,",
    "generalised_assignment": "optimal, total 1773,",
    "knapsack": "Best benefit: 1450,",
    "resource_assignment": "in OR-Tools CP: optimum 206,",
    "reviewers": "Best total fit: 6268,",
    "road_closures": "The optimal route takes 28 minutes.",
    "rooms": "Best income: 3453\n",
    "roster": "least penalty 46;",
    "studios": "Best income: 945\n",
    "tour": "optimal, total 1674,",
    "tracking": "Frame 1: total 2.72,",
}


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.stem)
@pytest.mark.usefixtures("example_directory")
def test_example_scripts_run(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert EXPECTED_OUTPUT[script.stem] in capsys.readouterr().out
