"""Behaviour common to all host solvers: imports, exceptions in callbacks, and edge-case models."""

import os
import subprocess
import sys

import pytest
from support import host_edge_cases

import dualsieve as ds
from examples import resource_assignment


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_callback_exception_propagates(monkeypatch):
    monkeypatch.setattr(
        "dualsieve._search.side_constraints.propagation.LagrangianFilter.propagate", lambda *_: {}["broken"]
    )
    problem = resource_assignment.generate_instance(8, seed=0)
    for solve in (resource_assignment.solve_cp, resource_assignment.solve_scip):
        with pytest.raises(KeyError, match="broken"):
            solve(*problem)


@pytest.mark.parametrize("order", [1, -1])
def test_solvers_import_with_highspy_in_either_order(order):
    modules = [
        "dualsieve._engines.lp.highs",
        "dualsieve._interfaces.ortools_cp.hooks",
        "ortools.sat.python.cp_model",
        "pyscipopt",
    ][::order]
    subprocess.run([sys.executable, "-c", f"import {', '.join(modules)}"], check=True)


def test_missing_extra_error_gives_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(ImportError, match=r"pip install 'dualsieve\[scip\]'"):
        ds.include_scip(None, None, None)


@pytest.fixture(scope="module")
def edge_case_process():
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}  # The script imports ``support``.
    return subprocess.run(
        [sys.executable, host_edge_cases.__file__], env=environment, capture_output=True, text=True, timeout=280
    )


@pytest.mark.parametrize("case", host_edge_cases.CASES)
def test_edge_case_model_does_not_crash_interpreter(edge_case_process, case):
    assert case in edge_case_process.stdout.split() and edge_case_process.returncode == 0, edge_case_process.stderr


def test_post_ortools_without_pyconstraint_names_extra(monkeypatch):
    monkeypatch.delattr("ortools.constraint_solver.pywrapcp.PyConstraint")
    for module in ("hooks", "propagator", "sparse_domains"):
        monkeypatch.delitem(sys.modules, f"dualsieve._interfaces.ortools_cp.{module}", raising=False)
    with pytest.raises(ImportError, match=r"PyConstraint.*pip install 'dualsieve\[ortools\]'"):
        ds.post_ortools(None, None, None)
