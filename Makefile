# Each target sets up what it needs. Only Python 3.11 or later must be there already.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-rest lint bench docs clean

demo: $(VENV)/.installed
	$(BIN)/coterie demo

test: $(VENV)/.installed-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not (slow or extras or servers)"

# The slow tests, and those that need extras or servers. A missing server skips its tests.
test-rest: $(VENV)/.installed-all
	$(BIN)/pytest -m "slow or extras or servers"

lint: $(VENV)/.installed-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32
	$(BIN)/mypy --platform darwin

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks

docs: $(VENV)/.installed
	$(BIN)/python docs/write_commands.py

clean:
	rm -rf $(VENV) build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed-test: EXTRAS = [test]
$(VENV)/.installed-all: EXTRAS = [dev,classic,cluster,cuda,tables]
$(VENV)/.installed-bench: EXTRAS = [bench]
$(addprefix $(VENV)/.installed,-test -all -bench) $(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(EXTRAS)'
	touch $@
