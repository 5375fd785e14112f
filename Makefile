# Each target first creates .venv from requirements.txt, and brings it up to date when the dependencies change.
PYTHON ?= python3
STOCK ?= nsrkc
BIN := .venv/bin

.PHONY: chapter test test-all lab

chapter: .venv/installed
	$(BIN)/crablib chapter $(STOCK)

test: .venv/installed
	$(BIN)/python -m pytest -n 2 -m "not slow"

test-all: .venv/installed
	$(BIN)/python -m pytest -n 2

lab: .venv/installed
	$(BIN)/python -m jupyterlab notebooks/tour.ipynb --ServerApp.root_dir=.

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "crablib needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --disable-pip-version-check -r requirements.txt
	touch $@
