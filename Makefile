# Every target makes the environment that it needs. `make` lists them.

VENV ?= .venv
BASE_PYTHON ?= python3
PYTHON = $(VENV)/bin/python
REPORTS_ENV = $(VENV)/installed-reports
LOWEST = $(VENV)/lowest
PIN_FLOORS = import re, tomllib; \
	project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	needs = project["dependencies"] + project["optional-dependencies"]["dask"]; \
	print(*(re.sub(r"(\[.*\])?>=", "==", need) for need in needs), sep="\n")

.PHONY: help test test-lowest lint bench stress pictures wheel

help:
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 16

test: $(VENV)/installed-test ## Run the tests, and the examples in the docs
	$(PYTHON) -m pytest -q

# Two versions of Numba would keep overwriting each other's cache in __pycache__.
test-lowest: $(LOWEST)/installed ## Run the library's tests at the lowest versions that it declares
	NUMBA_CACHE_DIR="$(abspath $(LOWEST))/numba-cache" \
		$(LOWEST)/bin/python -m pytest -q -p no:cacheprovider --ignore tests/analysis

lint: $(VENV)/installed-test ## Check style and types
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	$(VENV)/bin/lint-imports --no-cache --no-logo

# For the quality benchmark: a folder of labelled tables. AIRSAR tiles may lie beside it, in airsar.
export LABELLED ?= $(wildcard ../shared/data/labelled)

bench: $(VENV)/installed-bench ## Time kddclust beside its peers (ONLY="gram images" for some)
	$(PYTHON) -m benchmarks $(ONLY)

stress: $(VENV)/installed-test ## Hold the approximate routes to the accuracy contract
	$(PYTHON) -m benchmarks.stress

pictures: $(VENV)/installed-test ## Remake the pictures of the README and the guide
	$(PYTHON) docs/pictures.py

wheel: $(PYTHON) ## Build the wheel in dist
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir dist .

include reports/rendering/site.mk

$(PYTHON):
	$(BASE_PYTHON) -m venv $(VENV)

$(LOWEST)/installed: pyproject.toml
	$(BASE_PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -c '$(PIN_FLOORS)' >$(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --requirement $(LOWEST)/floors.txt \
		--editable ".[test]"
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(PYTHON)
	$(PYTHON) -m pip install --quiet --editable ".[$*]"
	@touch $@
