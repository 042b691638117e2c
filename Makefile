PYTHON ?= python3
BIN := .venv/bin
BUILD := pyproject.toml setup.py $(wildcard qmcx/kernels/c/*)

.PHONY: demo test lint documents sanitize bench papers

demo: .venv/has-qmcx
	$(BIN)/qmcx run configs/european_call.yaml

test: .venv/has-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs LibreOffice (soffice), pdflatex and pdftotext.
documents: .venv/has-dev
	$(BIN)/pytest -q -m documents tests/views/test_documents.py

sanitize: .venv/has-dev
	$(BIN)/python -m experiments.sanitize

bench: .venv/has-bench
	$(BIN)/python -m experiments.benchmarks

papers: .venv/has-diagnostics
	$(BIN)/python -m experiments.papers

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-qmcx: $(BUILD) | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e .
	@touch $@

.venv/has-%: $(BUILD) | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e '.[$*]'
	@touch $@ .venv/has-qmcx
