PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint docs verified

demo: .venv/installed
	mkdir -p build/demo
	$(BIN)/udbench generate popularity --size 200 --seed 1 -o build/demo/market.h5
	$(BIN)/udbench solve build/demo/market.h5 --time-limit 10 -o build/demo/prices.json --certificate build/demo/bound.cert
	$(BIN)/udbench validate build/demo/market.h5 build/demo/prices.json
	$(BIN)/udbench verify build/demo/market.h5 build/demo/bound.cert

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal --durations 5 -m 'not slow'

# Those that wait on a clock, a compiler, a browser or other processes.
test-slow: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal --durations 10 -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The checker that is proved correct. It needs Coq, and no Python.
verified:
	$(MAKE) -C verified

# Write the files that are generated from the code and the data.
docs: .venv/installed
	$(BIN)/python schemas/build_schemas.py
	$(BIN)/udbench baselines report README.md docs/baselines.md
	$(BIN)/python benchmarks/report.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/installed
