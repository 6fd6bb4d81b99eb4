"""Tests of the command as a subprocess: startup, pipes, terminals, SIGINT and memory limits."""

import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support.command_line import run_cli

DATA = Path(__file__).parents[2] / "examples/data"
CREWS, ROUTES, BOOKINGS = DATA / "crews.csv", DATA / "routes.csv", DATA / "bookings.csv"
PROGRAM = [sys.executable, "-m", "dualsieve"]
requires_posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, pipes and terminals")


def test_help_has_examples_and_imports_no_numba():
    for command in ("assign", "path", "stable", "intervals", "fix"):
        assert f"Example: dualsieve {command}" in run_cli(command, "--help").stdout
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dualsieve", "--help"], capture_output=True, text=True, check=True
    )
    assert "typer" in result.stderr and "numba" not in result.stderr and "numpy" not in result.stderr


@requires_posix
def test_closed_pipe_exits_without_error(tmp_path):
    np.save(tmp_path / "costs.npy", np.arange(90_000).reshape(30, -1) % 97)
    with subprocess.Popen(
        [*PROGRAM, "assign", tmp_path / "costs.npy", "--format", "csv"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (len(process.stderr.readlines()), process.wait()) == (1, 0)


@requires_posix
def test_terminal_shows_progress():
    parent, child = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [*PROGRAM, "assign", CREWS], stdout=subprocess.DEVNULL, stderr=child, env=environment
    ) as process:
        output = b""
        while select.select([parent], [], [], 0.1)[0] or process.poll() is None:
            output += os.read(parent, 4096) if select.select([parent], [], [], 0)[0] else b""
    os.close(parent)
    os.close(child)
    assert b"reading" in output and process.returncode == 0


@requires_posix
@pytest.mark.parametrize("method", ["auto", "lp"])
def test_sigint_stops_long_computation(tmp_path, method):
    row_count = 5000 if method == "auto" else 700
    np.save(tmp_path / "costs.npy", np.outer(*[np.arange(row_count, dtype=np.int32)] * 2))
    with subprocess.Popen(
        [*PROGRAM, "assign", tmp_path / "costs.npy", "--method", method], stderr=subprocess.PIPE, text=True
    ) as process:
        process.stderr.readline()
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == ("interrupted\n", 130)


@requires_posix
def test_oversized_input_is_rejected_under_memory_limit(tmp_path):
    import gzip
    import resource

    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"1\n" * 2**23) * 1000)
    (tmp_path / "huge.col").write_text("p edge 40000000 0\n")
    for command, name in [("assign", "bomb.gz"), ("stable", "huge.col")]:
        result = subprocess.run(
            [*PROGRAM, command, tmp_path / name], capture_output=True, text=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
        )  # fmt: skip
        assert result.returncode == 2 and "limit" in result.stderr and "Traceback" not in result.stderr


def test_redirected_output_is_utf8_in_any_locale(tmp_path):
    costs = tmp_path / "costs.csv"
    costs.write_text("Name,Early,Late\nZoë,1,5\nŁucja,4,2\n", "utf-8")
    command = [sys.executable, "-m", "dualsieve", "assign", costs, "--format", "csv"]
    output = subprocess.run(command, capture_output=True, check=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "Łucja,Late" in output.stdout.decode()
