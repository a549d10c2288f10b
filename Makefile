PYTHON ?= python3
BIN := .venv/bin
DEMO := $(BIN)/speclib --store build/demo-store

.PHONY: install demo test test-slow test-peers lint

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
	$(DEMO) import sample_libs/simulated_ei.msp --name ei
	$(DEMO) search sample_libs/simulated_ei_unknowns.msp -l ei --hits 3 --save run1
	$(DEMO) sql "SELECT query_name, name, round(score) AS score FROM hits WHERE hitlist = 'run1' AND rank = 1"

test: install
	$(BIN)/python -m pytest

# Needs Chromium on the PATH.
test-slow: install
	$(BIN)/python -m pytest tests/slow

test-peers: .venv-peers/installed
	.venv-peers/bin/python -m pytest tests/formats/test_peers.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
