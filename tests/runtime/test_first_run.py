"""The documented commands need no compiled code, and ``dualsieve compile`` covers every kernel."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from support.command_line import run_cli
from support.kernels import find_kernels

from dualsieve._runtime import signatures
from dualsieve._runtime.cache import KernelCache
from dualsieve._runtime.interpreter import find_reachable_functions

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
ROOT = Path(__file__).parents[2]
STALE_MESSAGE = "signatures.txt is out of date: run make signatures"
#: Checks the documented output, and that each kernel call from Python has a listed signature.
EXAMPLES_SCRIPT = r"""
import doctest, math, re, shlex, sys
from pathlib import Path
from support.command_line import run_cli
from dualsieve._runtime import signatures, tuning
from dualsieve._runtime.interpreter import Interpreter

tuning.BASE_COMPILE_SECONDS = math.inf
calls = set()
is_cached = Interpreter._is_cached
def record_call(self, arguments):
    calls.add((self._dispatcher, tuple(map(self._dispatcher.typeof_pyval, arguments))))
    return is_cached(self, arguments)
Interpreter._is_cached = record_call

assert not doctest.testfile(sys.argv[1], module_relative=False, encoding="utf-8").failed
for page in sys.argv[1:]:
    for command, expected in re.findall(r"```console\n\$ (.*)\n([^`]*)```", Path(page).read_text("utf-8")):
        actual = run_cli(*shlex.split(command)[1:]).stdout
        assert doctest.OutputChecker().check_output(expected, actual, doctest.ELLIPSIS), actual
listed = {
    (signatures.resolve_name(name), tuple(map(signatures.parse_numba_type, argument_types)))
    for name, argument_types in signatures.read_signatures()
}
assert calls and calls <= listed, f"run make signatures for {calls - listed}"
"""


def test_documented_commands_run_without_compilation(tmp_path):
    shutil.copytree(ROOT / "examples/data", tmp_path / "examples/data")
    environment = os.environ | {
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        "DUALSIEVE_INTERPRET": "1",
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    command = [sys.executable, "-c", EXAMPLES_SCRIPT, ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
    assert not list(tmp_path.glob("cache/**/*.nbc"))


def test_every_kernel_is_reachable_from_signatures():
    kernels = find_kernels()
    assert {name for name, _ in signatures.read_signatures()} <= set(kernels), STALE_MESSAGE
    reachable = {
        callee for name, _ in signatures.read_signatures() for callee in find_reachable_functions(kernels[name].py_func)
    }
    assert not [name for name, kernel in kernels.items() if kernel.py_func not in reachable], STALE_MESSAGE


def test_signatures_match_kernel_arity():
    def has_valid_arity(numba_type):
        if isinstance(numba_type, numba.types.BaseNamedTuple) and len(numba_type) != len(
            numba_type.instance_class._fields
        ):
            return False
        return not isinstance(numba_type, numba.types.BaseTuple) or all(map(has_valid_arity, numba_type))

    for name, arguments in signatures.read_signatures():
        assert len(arguments) == signatures.resolve_name(name).py_func.__code__.co_argcount, f"{name}: {STALE_MESSAGE}"
        assert has_valid_arity(signatures.parse_numba_type(arguments)), f"{name}: {STALE_MESSAGE}"


@pytest.fixture
def one_kernel(tmp_path, monkeypatch):
    """Install a signature file that lists one uncompiled kernel."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    source = tmp_path / "single.py"
    source.write_text("from dualsieve._runtime.jit import kernel\n@kernel\ndef first(cells):\n    return cells[0]\n")
    (tmp_path / "listing.txt").write_text('single.first ["float64 1 C"]\n')
    monkeypatch.setattr(signatures, "SIGNATURES_PATH", tmp_path / "listing.txt")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("single")
    monkeypatch.setattr(signatures, "resolve_name", lambda _: importlib.reload(module).first)
    yield
    del sys.modules["single"]


@pytest.mark.usefixtures("one_kernel")
def test_compile_populates_cache_once(tmp_path):
    assert run_cli("compile").stdout == f"Kernels: 1 compiled, 0 already cached\nCache: {tmp_path / '__pycache__'}\n"
    assert "0 compiled, 1 already cached" in run_cli("compile").stdout


@pytest.mark.usefixtures("one_kernel")
def test_compile_reports_unwritable_cache(monkeypatch):
    monkeypatch.setattr(KernelCache, "save_overload", lambda *_: None)
    assert "NUMBA_CACHE_DIR" in run_cli("compile", status=2).stderr
