PYTHON ?= python3
VENV ?= .venv
DOCS ?= docs
BIN := $(VENV)/bin
DENO := DENO_NO_UPDATE_CHECK=1 $(BIN)/deno
SCRIPT := ppg2ecg/pages/viewer/script

.PHONY: demo test lint docs tutorials wheel

demo: $(VENV)/.installed
	$(BIN)/ppg2ecg demo --out demo

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(DENO) lint --rules-include=no-undef,eqeqeq $(SCRIPT)
	$(DENO) fmt --check --line-width=100 $(SCRIPT)

# The site is built from a copy, in which the pages that show output are run anew.
docs: $(VENV)/.installed-dev
	rm -rf build/docs build/site
	mkdir -p build
	cp -R docs build/docs
	$(MAKE) tutorials DOCS=build/docs
	$(BIN)/sphinx-build -q -W --keep-going -d build/docs/.doctrees build/docs build/site
	@echo "Open build/site/index.html"

tutorials: $(VENV)/.installed-dev
	for page in $$(grep -l '<!-- output -->' $(DOCS)/*.md); do $(BIN)/python docs/_tools/tutorials.py $$page || exit; done

wheel: $(VENV)/.installed-dev
	$(BIN)/python -m build --wheel

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ $(VENV)/.installed
