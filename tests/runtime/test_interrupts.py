"""Ctrl-C at start-up and during a kernel."""

import subprocess
import sys

import pytest

INTERRUPTED_START = """
import runpy, signal, sys

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                {action}
            except KeyboardInterrupt:
                {reaction}

sys.meta_path.insert(0, Finder())
sys.argv[1:] = ["assign", "-"]
runpy.run_module("dualsieve", run_name="__main__")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("module", "action", "reaction"),
    [
        ("dualsieve._runtime.interrupts", "signal.raise_signal(signal.SIGINT)", "raise"),
        ("typer", "Finalised()", "raise"),
        ("numpy", "signal.raise_signal(signal.SIGINT)", "raise ImportError"),
    ],
)
def test_ctrl_c_during_start_up(module, action, reaction):
    script = INTERRUPTED_START.format(module=module, action=action, reaction=reaction)
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.wait(60) == 130
        assert process.stderr.read() in (b"interrupted\n", b"")


INTERRUPTED_KERNEL = """
import numpy as np
from numba import types
from dualsieve._runtime.jit import inline, kernel

set_interrupt = types.ExternalFunction("PyErr_SetInterrupt", types.void())

def build_array(is_interrupted):
    if is_interrupted:
        set_interrupt()
    return np.zeros(2)

def build_tuple(is_interrupted):
    array = np.zeros(2)
    if is_interrupted:
        set_interrupt()
    return array, (array[1:], 1.5)

for function in (kernel(build_tuple), inline(build_array)):
    try:
        function(True)
        print("not interrupted")
    except KeyboardInterrupt:
        print(function(False))
"""


def test_sigint_in_array_returning_kernel_raises_keyboard_interrupt():
    # A background job inherits an ignored SIGINT, for which Python installs no handler.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + INTERRUPTED_KERNEL
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120, check=False)
    assert result.stdout.splitlines() == ["(array([0., 0.]), (array([0.]), 1.5))", "[0. 0.]"], result.stderr
