"""Compilation is excluded from time limits and is reported on a terminal."""

import io
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numba
import pytest
from numba.core import event
from support.kernels import create_module_loader

from dualsieve._runtime import clock
from dualsieve._runtime.solve_limits import SolveLimits

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
SOURCE = """
from dualsieve._runtime.jit import kernel
@kernel
def inner(x):
    return 2 * x
@kernel
def outer(x):
    return inner(x) + 1
"""


class FakeTerminal(io.StringIO):
    def isatty(self):
        return True


class FakeCompilerClock(event.Listener):
    """A fake clock that advances by one hour for each compiler pass."""

    elapsed_seconds = 0.0

    def on_start(self, _):
        self.elapsed_seconds += 3600

    def on_end(self, _):
        pass


@pytest.fixture
def load(tmp_path, monkeypatch):
    return create_module_loader(SOURCE, tmp_path, monkeypatch)


@pytest.fixture
def fake_clock(monkeypatch):
    fake_clock = FakeCompilerClock()
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + fake_clock.elapsed_seconds))
    monkeypatch.setattr(clock, "_state", clock._state)  # Restores the clock state at teardown.
    with event.install_listener("numba:run_pass", fake_clock):
        yield fake_clock


def test_time_limit_excludes_nested_compilation_on_other_thread(load, fake_clock):
    limits = SolveLimits(1800)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(load().outer, 20).result() == 41
    assert fake_clock.elapsed_seconds and not limits.is_expired()
    fake_clock.elapsed_seconds += 3600
    assert limits.is_expired()


def test_clock_resumes_after_failed_compilation(load, fake_clock):
    limits = SolveLimits(1800)
    with pytest.raises(numba.TypingError):
        load().outer(None)
    assert not limits.is_expired()
    fake_clock.elapsed_seconds += 3600
    assert limits.is_expired()


def test_user_function_compilation_is_timed_and_silent(fake_clock, monkeypatch):
    monkeypatch.setattr(sys, "stderr", FakeTerminal())
    limits = SolveLimits(1800)
    numba.njit(lambda: 1)()
    assert limits.is_expired() and not sys.stderr.getvalue()


@pytest.mark.parametrize("stream", [FakeTerminal, io.StringIO])
def test_compile_notice_needs_terminal_and_cache_miss(load, monkeypatch, stream):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setenv("TERM", "xterm")
    load().outer(20)
    load().outer(20)
    if stream is FakeTerminal:
        output = sys.stderr.getvalue()
        assert output.count("compiling") == 1 and output.endswith("\x1b[2K")  # The escape sequence erases the line.
    else:
        assert not sys.stderr.getvalue()
