PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
FUZZ_SECONDS ?= 600
export DENO_NO_UPDATE_CHECK := 1
DEMO := $(BIN)/speclib --store build/demo-store

.PHONY: install demo test test-processes test-slow test-peers fuzz lint

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

.venv-peers/installed: pyproject.toml
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --editable ".[peers]"
	touch $@

demo: install
	rm -rf build/demo-store
	$(DEMO) import sample_libs/simulated_msms.msp --name msms
	$(DEMO) identify sample_libs/simulated_msms_unknowns.mgf --hits 1

test: install
	$(PYTEST)

test-processes: install
	$(PYTEST) --dist load tests/processes

# Needs Chromium on the PATH. The tests of the proxy are skipped without nginx.
test-slow: install
	$(BIN)/python -m pytest tests/slow

test-peers: .venv-peers/installed
	.venv-peers/bin/python -m pytest tests/formats/test_peers.py

fuzz: install
	$(BIN)/python -m tests.fuzz --seconds $(FUZZ_SECONDS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/deno fmt --check
	$(BIN)/deno lint
