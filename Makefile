# `make` regenerates everything and checks it against simulation. `make test` runs the tests.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The tests run in parallel already, and idle BLAS threads would spin against them.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4
# KaTeX and MathJax. Without npm, the tests that need them are skipped.
ENGINES := $(if $(shell command -v npm),tests/engines/node_modules)

.PHONY: all test test-deep lint check

all: $(VENV)/installed
	$(BIN)/symdisp build
	$(BIN)/symdisp verify

test: $(VENV)/installed-dev $(ENGINES)
	$(PYTEST)

test-deep: $(VENV)/installed-dev $(ENGINES)
	$(PYTEST) -m deep

lint: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check: $(VENV)/installed
	$(BIN)/symdisp build --check

tests/engines/node_modules: tests/engines/package.json
	npm install --prefix tests/engines --silent --no-audit --no-fund
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/installed
