"""Small jobs from a fresh process, with and without compiled code, against importing Numba and SciPy."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.tables import Table

ROOT = Path(__file__).parents[1]
DATA = ROOT / "examples/data"
REPEAT_COUNT = 2
COMMANDS = [
    "assign crews.csv --gap 10%",
    "assign crews.csv --force North,Airport --top 3",
    "assign crews.csv --at-most crew-hours.csv=36",
    "assign deliveries.csv --at-most co2=100",
    "path routes.csv --gap 1",
    "path tolls.csv --two-way --source Depot --sink Port --at-most toll=3",
    "path valley.csv --two-way --source Depot --sink Hospital --through Quarry",
    "path town_net.tntp --source 1 --sink 2 --gap 10%",
    "stable conflicts.csv --weights weights.csv --bound 18",
    "intervals bookings.csv --gap 5%",
    "intervals talks.csv --at-most stewards=7",
    "pack upgrades.csv --at-most Price=100 --at-most Days=30",
    "roster ward.txt",
    "fix depots.lp --cutoff 176",
]


def time_python(*arguments, **environment):
    """Return the CPU seconds and stdout of a Python process, with the time that ``fix`` prints removed."""
    before = os.times()
    command = [sys.executable, *arguments]
    result = subprocess.run(command, cwd=DATA, env=os.environ | environment, check=True, capture_output=True)
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return seconds, re.sub(rb"LPs and [\d.]+ s", b"LPs", result.stdout)


def time_startup(arguments):
    """Return the minimum seconds of the imports, a warm run and a cold run, and whether the outputs match."""
    repeats = []
    for _ in range(REPEAT_COUNT):
        imports = time_python("-c", "import numba, scipy.sparse")
        warm = time_python(*arguments, DUALSIEVE_INTERPRET="0")
        with tempfile.TemporaryDirectory() as cache_directory:
            cold = time_python(*arguments, DUALSIEVE_INTERPRET="1", NUMBA_CACHE_DIR=cache_directory)
        repeats.append((imports, warm, cold))
    min_seconds = [min(seconds for seconds, _ in runs) for runs in zip(*repeats, strict=True)]
    return *min_seconds, all(warm[1] == cold[1] for _, warm, cold in repeats)


def measure_commands():
    table = Table("job", "that import, s", "warm cache", "no cache", "same output")
    jobs = {"The README's Python": ["-m", "doctest", "-v", ROOT / "README.md"]}
    jobs |= {f"`{command}`": ["-m", "dualsieve", *shlex.split(command)] for command in COMMANDS}
    for name, arguments in jobs.items():
        imports, warm, cold, is_same_output = time_startup(arguments)
        table.add_row(name, imports, warm / imports, cold / imports, "yes" if is_same_output else "**no**")
    return table
