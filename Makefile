# Every target sets up what it needs. Choose another Python with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint docs validate bench studies notebooks

demo: $(VENV)/.installed
	$(BIN)/bayes-assess run models/albacore/assessment.toml --out results/albacore

test: $(VENV)/.tools
	$(BIN)/pytest -q -n 2 --dist loadfile

test-slow: $(VENV)/.tools
	$(BIN)/pytest -q -n 2 --dist loadfile -m slow --ignore=tests/validation

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

# These read the data under $BAYES_ASSESS_REFERENCE, rewrite their tables in docs/, and resume.
# Run some parts with PARTS="sra priors".
validate bench studies: $(VENV)/.tools
	$(BIN)/python -m benchmarks $@ $(PARTS)

notebooks: $(VENV)/.tools
	$(BIN)/python -m tests.notebooks notebooks/*.ipynb

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: set PYTHON.")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.tools: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	@touch $@

$(VENV)/.docs: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	@touch $@
