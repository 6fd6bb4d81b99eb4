"""``subject_to``: accepted input, error messages and results."""

import io
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from scipy.sparse import coo_array, csr_array

import dualsieve as ds
from dualsieve._runtime import progress

COSTS = np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
HOURS = np.array([[1, 6, 2], [5, 2, 1], [2, 1, 3]])
JOBS = ds.Assignment(COSTS)


def generate_budget_instance(size, budget_count, budget_per_row):
    costs, *uses = np.random.default_rng(0).integers(0, 100, (budget_count + 1, size, size))
    return costs, np.array(uses), budget_per_row * size


@pytest.mark.parametrize(
    "uses",
    [
        HOURS.tolist(),
        [HOURS],
        HOURS.reshape(1, 9),
        csr_array(HOURS.reshape(1, 9)),
        coo_array(HOURS),
        [coo_array(HOURS), csr_array(HOURS - 1), HOURS / 2],
        pd.DataFrame(HOURS),
        HOURS.astype(np.uint8),
        np.asfortranarray(HOURS),
    ],
)
def test_uses_accepts_dense_sparse_and_frame_input(uses):
    constrained = JOBS.subject_to(uses, upper=8)
    assert type(constrained) is ds.Assignment
    assert repr(constrained) == "<Assignment: 9 choices, minimising, under limits>"
    assert constrained.solve().total == 6 and JOBS.solve().total == 5


def test_sparse_costs_accept_uses_by_entry_or_matrix():
    costs = coo_array(COSTS)
    for uses in (HOURS[costs.coords], HOURS, csr_array(HOURS)):
        assert ds.Assignment(costs).subject_to(uses, upper=7).solve().total == 11


def test_uses_are_copied():
    uses = HOURS.astype(float)
    constrained = JOBS.subject_to(uses, upper=8)
    uses[:] = 0
    assert constrained.solve().total == 6


def test_unbounded_rows_report_usage():
    best = JOBS.subject_to([HOURS, COSTS], upper=[None, np.inf]).solve()
    assert (best.total, best.used.tolist(), best.prices.tolist()) == (5, [14, 5], [0, 0])
    assert JOBS.subject_to(np.empty((0, 3, 3))).solve().used.size == JOBS.marginals().prices.size == 0


def test_decimal_uses_are_summed_exactly():
    pair = ds.StableSet([], [1, 1])
    assert pair.subject_to([0.1, 0.2], 0.3, 0.3).solve().used.tolist() == [0.3]
    assert pair.subject_to([0.1, 0.2], 0.1 + 0.2, 0.1 + 0.2).solve().total == 2
    assert pair.subject_to([0.1, 0.2], upper=0.2999999).solve().total == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], 0, 1), r"shaped like the costs, \(3, 3\)"),
        ((csr_array(np.ones((2, 8))), 0, 1), "a column for each of the 9 choices"),
        ((np.where(HOURS == 5, np.nan, HOURS), 0, 1), r"pair \(1, 0\) is NaN"),
        (([HOURS, np.where(HOURS == 6, np.inf, 0)], 0, 1), r"pair \(0, 1\) in row 1 of uses is inf"),
        (([["a"] * 3] * 3, 0, 1), "not a real number"),
        (({"hours": HOURS}, 0, 1), "not a dict; names go in labels"),
        ((HOURS, None, {"hours": 8}), "upper has no entry for the limit 0"),
        ((HOURS, [1, 2], 9), "lower must be a number, or 1 of them"),
        ((HOURS, None, np.nan), "upper is NaN"),
        ((HOURS, None, "8"), "upper must be a number"),
        ((HOURS, np.inf, None), "for no limit use None"),
    ],
)
def test_invalid_input_is_rejected(arguments, message):
    with pytest.raises(ds.InvalidInput, match=message):
        JOBS.subject_to(*arguments)


@pytest.mark.parametrize("container_type", [dict, pd.Series])
def test_labelled_sides_align_by_label(container_type):
    constrained = JOBS.subject_to(
        [COSTS, HOURS], upper=container_type({"hours": 6, "cost": 9}), labels=["cost", "hours"]
    )
    assert constrained.solve().used.tolist() == [6, 6]


def test_reordered_frame_is_rejected():
    costs = pd.DataFrame(COSTS, list("abc"), list("xyz"))
    with pytest.raises(ds.InvalidInput, match="row labels in another order"):
        ds.Assignment(costs).subject_to(costs.iloc[::-1], upper=5)


@pytest.mark.parametrize(
    ("constrained", "message"),
    [
        (JOBS.subject_to([COSTS, HOURS], upper=[9, 2]), r"limit 1 \(at most 2\) .* least that a solution uses is 3$"),
        (JOBS.subject_to(HOURS / 10, 2, labels="hours"), r"limit hours \(at least 2\) .* most .* is 1.4$"),
        (JOBS.subject_to(COSTS, upper=9).subject_to(HOURS, 7, 7), r"limit 1 \(exactly 7\) .* such an amount"),
        (JOBS.subject_to(HOURS, 5, 4), "lower side is above its upper side"),
        (JOBS.subject_to([COSTS, HOURS], upper=[5, 8]), "together: limit 0, limit 1"),
        (JOBS.subject_to(HOURS, upper=8).restrict(COSTS < 2), "row 2 has no allowed pair|can use only"),
    ],
)
def test_infeasible_side_constraint_is_named(constrained, message):
    with pytest.raises(ds.Infeasible, match=message):
        constrained.solve()
    assert not constrained.filter(np.inf).feasible and not list(constrained.ranked())


@pytest.mark.parametrize("maximize", [False, True])
def test_prices_match_lp_duals_in_user_units(maximize):
    costs, uses, budget = generate_budget_instance(12, 2, 35)
    sign = -1 if maximize else 1
    constrained = ds.Assignment(sign * costs / 100, maximize=maximize).subject_to(uses[0] / 10, upper=budget / 10)
    constrained = constrained.subject_to(-uses[1], lower=-budget)
    degree_rows = np.vstack([np.kron(np.eye(12), np.ones(12)), np.kron(np.ones(12), np.eye(12))])
    relaxed = linprog(costs.ravel(), uses.reshape(2, -1), [budget] * 2, degree_rows, np.ones(24))
    expected = relaxed.ineqlin.marginals * [-0.1, 0.01]
    assert expected.all()
    for result in (constrained.solve(), constrained.marginals()):
        np.testing.assert_allclose(result.prices, expected, rtol=0.02)
        np.testing.assert_allclose(result.used, uses[:, result.chosen].sum(axis=1) * [0.1, -1])


def test_formulation_includes_side_constraints():
    program = JOBS.subject_to(HOURS, 4, 8).to_lp()
    assert program.matrix.toarray()[-1].tolist() == HOURS.ravel().tolist()
    assert (program.lower[-1], program.upper[-1], program.ideal, program.solve().total) == (4, 8, False, 6)
    extended = program.subject_to(np.eye(9)[0], upper=0)
    assert extended.matrix.shape == (8, 9) and extended.upper[-1] == 0 and not extended.solve().chosen[0]


def test_constrained_stable_set_allows_non_chordal_graph_and_rejects_frank():
    cycle_graph = ds.StableSet([(0, 1), (1, 2), (2, 3), (3, 0)], [5, 3, 4, 3]).subject_to([4, 1, 4, 1], upper=5)
    assert [solution.total for solution in cycle_graph.ranked(4)] == [6, 5, 4]
    assert cycle_graph.filter(5).keep.tolist() == [True, True, False, True]
    path_graph = ds.StableSet([(0, 1), (1, 2)], [2, 5, 4]).subject_to([1, 1, 1], upper=1)
    for call in (path_graph.frank, lambda: path_graph.marginals("frank")):
        with pytest.raises(ds.InvalidInput, match="subject_to"):
            call()


def test_timeout_returns_incumbent_and_bound():
    costs, uses, budget = generate_budget_instance(100, 4, 30)
    constrained = ds.Assignment(costs).subject_to(uses, upper=budget)
    with pytest.raises(ds.SolverError, match="time limit"):
        constrained.solve(time_limit=0)
    # Warm up the JIT, so that the time limit covers only the search.
    ds.Assignment(costs).subject_to(uses, upper=45 * 100).solve()
    best = constrained.solve(time_limit=0.6)
    assert best.bound <= 526 <= best.total and best.optimal == (best.bound == best.total)
    assert best.bound >= 516 and (best.used <= budget).all()


def test_progress_is_reported_in_user_units():
    costs, uses, budget = generate_budget_instance(30, 2, 42)
    updates = []
    with progress.register_callbacks(lambda bound, best: updates.append((bound, best))):
        ds.Assignment(-costs / 100, maximize=True).subject_to(uses, upper=budget).solve()
    bounds, incumbent_totals = np.array(updates).T
    assert (bounds[1:] <= bounds[:-1]).all() and (incumbent_totals[1:] >= incumbent_totals[:-1]).all()
    assert updates[-1] == pytest.approx((-2.06, -2.06))


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_is_drawn_only_on_terminal_and_cleared(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_INITIAL_DELAY_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    costs, uses, budget = generate_budget_instance(30, 2, 42)
    ds.Assignment(costs).subject_to(uses, upper=budget).solve()
    output = stream.getvalue()
    assert ("bound 206, best 206, gap 0.00%" in output and output.endswith("\x1b[2K")) if is_terminal else not output


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("budget_count", [4, 8])
def test_sigint_stops_search(budget_count):
    costs, uses, budget = generate_budget_instance(150, budget_count, 32 + budget_count)
    constrained = ds.Assignment(costs).subject_to(uses, budget, budget)
    timer = threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT))
    with suppress(ds.SolverError):  # Compile the kernels first: LLVM can swallow a KeyboardInterrupt.
        ds.Assignment(costs).subject_to(uses, budget, budget).solve(time_limit=1)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        constrained.solve(time_limit=60)


def test_fast_path_imports_no_lp_solver():
    code = (
        "import sys, numpy, dualsieve; costs, *uses = numpy.random.default_rng(0).integers(0, 100, (3, 30, 30));"
        "dualsieve.Assignment(costs).solve(); loaded = set(sys.modules);"  # Older Numba loads scipy.sparse itself.
        "assert dualsieve.Assignment(costs).subject_to(uses, upper=1260).solve().total == 206;"
        "assert not {'highspy', 'scipy.sparse'} & (set(sys.modules) - loaded) and 'highspy' not in loaded"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
