# Every target first creates .venv, or brings it up to date.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs bench reproduce clean

demo: .venv/installed
	$(BIN)/bbdist run configs/quickstart.yaml --scheduler local

# The tests start hundreds of processes. Where Python may not write bytecode, each would compile the package anew.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q bbdist testbed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

bench: .venv/installed-dev
	for name in adaptive corrected scan_laws whole_run waiting own_simulation many_cases object_storage solver conditioned; do $(BIN)/python -m benchmarks.$$name || exit 1; echo; done

reproduce: .venv/installed-dev
	$(BIN)/python -m reproduction

clean:
	rm -rf .venv build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bbdist needs Python 3.11 or newer: make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,lint,docs]'
	touch $@ .venv/installed
