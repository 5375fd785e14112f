# Each target first puts what it needs in .venv, at the versions in constraints.txt.
PYTHON ?= python3
STOCK ?= nsrkc
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check
LOWEST := .venv/lowest
# How packages are installed. With `make .venv/bin/uv` done, INSTALL=".venv/bin/uv pip install -p .venv" is quicker.
INSTALL ?= $(PIP)

.PHONY: chapter lab test test-all lock test-lowest

chapter: .venv/for-chapter
	$(BIN)/crablib chapter $(STOCK)

lab: .venv/for-lab
	$(BIN)/python -m jupyterlab notebooks/tour.ipynb --ServerApp.root_dir=.

test: .venv/for-test
	$(BIN)/python -m pytest -n 2 -m "not slow"

test-all: .venv/for-test
	$(BIN)/python -m pytest -n 2

# Uses each dependency at the lowest version that pyproject.toml allows. Some have no wheel for a Python after 3.11.
test-lowest: $(BIN)/uv
	$(BIN)/uv venv --clear -p $(PYTHON) $(LOWEST)
	$(BIN)/uv pip install -p $(LOWEST) --resolution lowest-direct -e ".[cluster,documents,mcmc,prepare]"
	$(BIN)/uv pip install -p $(LOWEST) hypothesis pypdf pytest
	$(LOWEST)/bin/crablib fit nsrkc --out $(LOWEST)/results
	$(LOWEST)/bin/crablib chapter nsrkc --format pdf --format docx --out $(LOWEST)/results
	$(LOWEST)/bin/python -m pytest tests/install tests/chapter/test_kernels.py tests/chapter/test_sliders.py \
		tests/document tests/inputs/test_table_forms.py tests/prepare/test_cpue.py
	$(LOWEST)/bin/crablib diagnose nsrkc --mcmc 50 --out $(LOWEST)/results

# Follows pyproject.toml and keeps the other versions. `make lock UPGRADE=--upgrade` takes the newest of everything.
lock: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-annotate --quiet \
		--custom-compile-command "make lock" --output-file constraints.txt $(UPGRADE)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "crablib needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(PIP) -c constraints.txt uv

# The package brings JupyterLab, which a chapter does not need.
.venv/for-chapter: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' \
		| grep -v '^jupyterlab' > .venv/chapter.txt
	$(INSTALL) -c constraints.txt -r .venv/chapter.txt
	$(INSTALL) --no-deps -e .
	touch $@

.venv/for-lab: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -c constraints.txt -e ".[documents,prepare]"
	touch .venv/for-chapter $@

.venv/for-test: pyproject.toml constraints.txt requirements.txt | $(BIN)/python
	$(INSTALL) -r requirements.txt
	touch .venv/for-chapter .venv/for-lab $@
