PYTHON ?= python3
BIN := .venv/bin

# The large extras are installed without bytecode, so Python must be free to keep what it compiles on import.
unexport PYTHONDONTWRITEBYTECODE

# The tests that reach compiled code. Those of linear programs spend their time in HiGHS.
KERNEL_TESTS := tests/test_harness.py tests/constraints tests/search tests/decomposition tests/engines tests/io/test_tables.py \
	tests/io/test_layouts.py tests/io/test_formats.py tests/applications/test_resources.py -k "not lp and not program"

.PHONY: demo test integration lint coverage docs bounds signatures wheel oldest bench

demo: .venv/core
	$(BIN)/dualsieve assign examples/data/crews.csv --gap 10%

test: .venv/dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m "not integration"

integration: .venv/dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m integration

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The HTML report is in build/coverage.
coverage: .venv/dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m "not integration" \
		--cov=dualsieve --cov-report=term:skip-covered --cov-report=html:build/coverage

docs: .venv/docs
	$(BIN)/mkdocs build --strict

bounds: .venv/dev
	NUMBA_BOUNDSCHECK=1 NUMBA_OPT=1 NUMBA_CACHE_DIR=build/bounds DUALSIEVE_FIRST_SEED=1000 \
		$(BIN)/pytest -q -n auto --maxprocesses 4 $(KERNEL_TESTS)

# After adding a kernel or changing its arguments: list the types that the tests call each with, for `dualsieve compile`.
signatures: .venv/dev
	rm -rf build/signatures
	-NUMBA_CACHE_DIR=build/signatures $(BIN)/pytest -q -n auto --maxprocesses 4
	NUMBA_CACHE_DIR=build/signatures PYTHONPATH=tests $(BIN)/python tests/runtime/record_signatures.py

wheel: .venv/dev
	rm -rf build/wheel
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir build/wheel .
	.ci/check-install $(PYTHON) build/wheel/*.whl

oldest:
	$(PYTHON) -m venv --clear build/oldest
	sed -nE 's/.*"([A-Za-z_]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml > build/oldest/pins.txt
	build/oldest/bin/pip install --quiet --constraint build/oldest/pins.txt ".[dev]"
	build/oldest/bin/pytest -q -n auto --maxprocesses 4

# Run some only, and put their tables in the manual, with for example: make bench ONLY="--write side_constraints.measure_front routes"
bench: .venv/bench
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev .venv/docs .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable ".[$(@F)]"
	touch $@ .venv/core
