PYTHON ?= python3
SEED ?= 0
BIN := .venv/bin

.PHONY: run test test-all soak lint paper bench generated clean

run: .venv/run.stamp
	$(BIN)/wbgen build examples/hill.py
	mkdir -p out
	$(BIN)/wbgen run examples/hill.py --cells 400 --times 0.25,0.75,1.75,2.75 --plot out/hill.png

test: .venv/test.stamp
	$(BIN)/python -m pytest -q -n auto

test-all: .venv/test.stamp
	$(BIN)/python -m pytest -q -n auto --thorough

# SEED is that of the first law, and each of the others takes the next.
soak: .venv/test.stamp
	PYTHONPATH=tests $(BIN)/python -m soak --seed $(SEED) --count 300

lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

paper: .venv/run.stamp
	$(BIN)/python examples/paper.py out/paper

# The peers are heavy, and PyClaw needs gfortran, so they get an environment of their own.
bench: .venv-bench/stamp
	.venv-bench/bin/python -m benchmarks

generated: .venv/test.stamp
	$(BIN)/python -m pytest -q tests/test_generated.py --update-generated

clean:
	rm -rf .venv .venv-bench out generated/*/_binaries

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/test.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[test]"
	touch $@

.venv-bench/stamp: pyproject.toml benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install -q -e . -r benchmarks/requirements.txt
	touch $@
