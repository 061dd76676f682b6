# Every target makes the environment that it needs. `make` lists them.

VENV ?= .venv
BASE_PYTHON ?= python3
PYTHON = $(VENV)/bin/python
REPORTS_ENV = $(VENV)/installed-reports

.PHONY: help test lint bench wheel

help:
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 16

test: $(VENV)/installed-test ## Run the tests, and the examples in the docs
	$(PYTHON) -m pytest -q

lint: $(VENV)/installed-test ## Check style and types
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	$(VENV)/bin/lint-imports --no-cache --no-logo

bench: $(VENV)/installed-bench ## Time kddclust beside its peers (ONLY="gram images" for some)
	$(PYTHON) -m benchmarks $(ONLY)

wheel: $(PYTHON) ## Build the wheel in dist
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir dist .

include reports/site.mk

$(PYTHON):
	$(BASE_PYTHON) -m venv $(VENV)

$(VENV)/installed-%: pyproject.toml | $(PYTHON)
	$(PYTHON) -m pip install --quiet --editable ".[$*]"
	@touch $@
