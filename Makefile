PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLER ?= pip

# A data folder beside the checkout is used unless FASTDIV_DATA names another.
ifneq ($(wildcard ../shared/data),)
export FASTDIV_DATA ?= $(abspath ../shared/data)
endif

.PHONY: demo test lint bench figures reproduce

demo: $(VENV)/.core
	$(BIN)/python benchmarks/demo.py

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Most users' processors have AVX2 and no AVX-512, so that is what the benchmarks compile for.
ifneq ($(filter x86_64 amd64,$(shell uname -m)),)
bench: export NUMBA_CPU_NAME ?= haswell
bench: export NUMBA_CPU_FEATURES ?=
endif

# BENCH narrows the run, as in: make bench BENCH=benchmarks/test_kernels.py
BENCH ?= benchmarks
bench: $(VENV)/.bench
	mkdir -p build
	$(BIN)/python -m pytest $(BENCH) --benchmark-quiet --benchmark-json=build/bench.json

figures: $(VENV)/.bench
	$(BIN)/python -m benchmarks.figures build/bench.json docs/images

reproduce: $(VENV)/.core
	$(BIN)/python -m benchmarks.reproduce

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m $(INSTALLER) install --quiet --editable .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m $(INSTALLER) install --quiet --editable '.[$*]'
	touch $@
