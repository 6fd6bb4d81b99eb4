"""HiGHS leaves no threads or global state in the user's process."""

import subprocess
import sys

import pytest

PROGRAM = """
import os, signal, sys, threading
import highspy, numpy as np, dualsieve as ds

def solve_with_dualsieve():
    rng = np.random.default_rng(0)
    edges = np.argwhere(np.triu(rng.random((20, 20)) < 0.3, 1))
    graph = ds.StableSet(edges, rng.integers(1, 50, 20))
    ds.Assignment(rng.random((4, 4))).marginals("lp")
    return graph.subject_to(rng.integers(1, 50, 20), upper=80).solve(time_limit=30).total

def solve_with_highs(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addBinary())
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

if sys.argv[1] == "highs first":
    solve_with_highs(3)
total = solve_with_dualsieve()
assert threading.active_count() == 1
assert highspy.Highs.getThreadSchedulerNumThreads() == (3 if sys.argv[1] == "highs first" else 0)
if hasattr(os, "fork"):
    if not os.fork():
        signal.alarm(60)
        os._exit(int(solve_with_dualsieve() != total))
    assert os.wait()[1] == 0
solve_with_highs(3)
"""


@pytest.mark.parametrize("order", ["dualsieve first", "highs first"])
def test_fork_and_user_highs_work_after_solve(order):
    subprocess.run([sys.executable, "-c", PROGRAM, order], check=True, timeout=120)
