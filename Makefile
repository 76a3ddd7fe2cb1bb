PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# `make demo FILE=song.flac`: the name reaches the command as it is, whatever it holds.
unexport FILE
export DEMO_FILE := $(value FILE)

.PHONY: demo test lint bench reference

demo: $(VENV)/.installed
	@$(BIN)/audiofx demo $${DEMO_FILE:+--} $${DEMO_FILE:+"$$DEMO_FILE"}

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal -m "not exhaustive and not further"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

reference: $(VENV)/.installed
	$(BIN)/python docs/make_reference.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable ".[dev]"
	touch $@ $(VENV)/.installed
