# `make` regenerates everything and checks it against simulation. `make test` runs the tests.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tests and simulations run in parallel already, and idle BLAS threads would spin against them.
export OPENBLAS_NUM_THREADS := 1
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4
# Most of an install would go to byte-compiling modules that are never imported. The rest are
# compiled at their first import, and must be kept.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/pip install --quiet --no-compile
# KaTeX and MathJax. Without npm, the tests that need them are skipped.
ENGINES := $(if $(shell command -v npm),tests/engines/node_modules)

.PHONY: all generate optimiser samplers test test-deep kernels lint check

# The build takes one core, and meanwhile another compiles the loops that `verify` needs.
all: $(VENV)/installed
	$(MAKE) --no-print-directory --jobs 2 optimiser generate samplers
	$(BIN)/symdisp verify

generate: $(VENV)/installed
	$(BIN)/symdisp build

optimiser: $(VENV)/installed
	$(BIN)/symdisp simulate --law gaussian -d 2 -N 6 -M 3 --samples 10 >/dev/null

samplers: $(VENV)/installed
	$(BIN)/python -c "import symdisp as sd; sd.tail_probability(sd.Exponential(), 20, 8, 0.01, rng=0)"

test: kernels $(ENGINES)
	$(PYTEST)

test-deep: kernels $(ENGINES)
	$(PYTEST) -m "slow or deep"

# Once, before the workers start: each of them would otherwise compile the same kernels.
kernels: $(VENV)/installed-dev
	$(BIN)/python -m tests.compile_kernels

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
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable ".[dev]"
	touch $@ $(VENV)/installed
