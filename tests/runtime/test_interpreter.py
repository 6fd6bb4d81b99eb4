"""A kernel is interpreted while that costs less than compiling it, and returns the same results."""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from support.kernels import create_module_loader

from dualsieve._runtime import interpreter, tuning

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
SOURCE = """
from dualsieve._runtime.jit import inline, kernel, subroutine
@inline
def plus(left, right):
    return left + right
@subroutine
def count(cells, times):
    for _ in range(times):
        cells[0] += 1
@kernel
def inner(cells):
    return plus(cells[1], cells[1])
@kernel
def outer(cells, times=1):
    count(cells, times)
    return inner(cells), 1 / times
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """A function that loads the module as a new process would. Each clock read advances the time by 10 ms."""
    monkeypatch.delenv("DUALSIEVE_INTERPRET")
    monkeypatch.setattr(interpreter, "thread_time", itertools.count(0, 0.01).__next__)
    return create_module_loader(SOURCE, tmp_path, monkeypatch)


def test_small_call_is_interpreted_and_returns_python_scalars(load):
    module = load()
    cells = np.array([0, 21], np.int32)
    tracer = sys.gettrace()
    result = module.outer(cells)
    assert result == (42, 1.0) and list(map(type, result)) == [int, float] and cells[0] == 1
    assert not module.outer.signatures + module.inner.signatures + module.plus.signatures
    assert sys.gettrace() is tracer


@pytest.mark.parametrize(
    ("value", "repeat_count", "size"),
    [(2**30, 1, 2), (1, 0, 2), (1, 10**9, 2), (1, 1, tuning.MAX_INTERPRETED_ELEMENTS + 1)],
    ids=["overflow", "division by zero", "long", "large"],
)
def test_compiled_fallback_applies_effects_once(load, value, repeat_count, size):
    module = load()
    cells = np.zeros(size, np.int32)
    cells[1] = value
    assert module.outer(cells, repeat_count) == (2 * value, 1 / repeat_count if repeat_count else np.inf)
    assert cells[0] == repeat_count and module.outer.signatures


@pytest.mark.parametrize("process_count", [1, 20])
def test_many_small_calls_trigger_compilation_and_caching(load, process_count):
    cells = np.zeros(2, np.int64)
    for _ in range(process_count):
        module = load()
        for _ in range(200 // process_count):
            module.outer(cells)
    assert cells[0] == 200 and module.outer.signatures
    module = load()
    module.outer(cells)
    assert module.outer.stats.cache_hits


def test_cached_code_is_used_on_first_call(load, monkeypatch):
    cells = np.zeros(2)
    with monkeypatch.context() as patch:
        patch.setenv("DUALSIEVE_INTERPRET", "0")
        load().inner(cells)
    module = load()
    module.inner(cells)
    assert module.inner.stats.cache_hits


def test_worker_thread_uses_compiled_code(load):
    module = load()
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(module.inner, np.ones(2)).result() == 2
    assert module.inner.signatures


@pytest.mark.parametrize("error", [KeyboardInterrupt, TimeoutError])
def test_interrupt_propagates_and_rolls_back_writes(load, error):
    def interrupt(_):
        raise error

    module = load()
    module.inner = interrupt
    cells = np.zeros(2)
    with pytest.raises(error):
        module.outer(cells)
    assert not cells.any()
