import gc
import os
from pathlib import Path

import pytest

# Numba and the solvers allocate millions of objects, which the default GC threshold would rescan repeatedly.
gc.set_threshold(100_000)
# Disable interpretation, so that small inputs also exercise the compiled kernels.
os.environ.setdefault("DUALSIEVE_INTERPRET", "0")

#: Modules that run a browser, a host solver, a modelling tool or subprocesses. `make integration` runs them.
INTEGRATION_MODULES = {"test_page", "test_ortools", "test_choco", "test_scip", "test_hosting", "test_model_exchange"}
INTEGRATION_MODULES |= {"test_process", "test_first_run"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem in INTEGRATION_MODULES or "data" in item.fixturenames:
            item.add_marker("integration")


@pytest.fixture
def data():
    """The directory of public benchmark instances, which are not distributed with the project."""
    if not os.environ.get("DUALSIEVE_DATA"):
        pytest.skip("DUALSIEVE_DATA is not set, so the public instances are unavailable")
    return Path(os.environ["DUALSIEVE_DATA"])


def pytest_make_parametrize_id(val):
    """Return a short, stable test ID for file contents. Compressed contents include a timestamp."""
    if isinstance(val, bytes):
        return "bytes"
    return ascii(val[:30])[1:-1] if isinstance(val, str) else None
