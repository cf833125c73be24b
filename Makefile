PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check
TOOLS := .venv/.dev node_modules/.installed

.PHONY: install demo test lint chaos scorecard bench generated pins

install: .venv/.installed

# Without anvil on PATH or in node_modules, the demo has npm fetch that one package.
demo: .venv/.installed
	$(BIN)/oracle-watchdog demo

test: $(TOOLS)
	$(BIN)/pytest --numprocesses=3 $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

chaos: $(TOOLS)
	$(BIN)/python -m tests.simulation.campaign $(ARGS)
	$(BIN)/python -m tests.chaos.campaign

scorecard: .venv/.installed
	$(BIN)/python -m benchmarks.scorecard $(ARGS)

bench: $(TOOLS)
	$(BIN)/python -m benchmarks $(ARGS)

generated: $(TOOLS)
	$(BIN)/python -m scripts.generate

pins:
	$(PYTHON) -m venv --clear .venv
	$(PIP) --editable '.[dev]'
	{ echo '# The versions that are tested. After changing pyproject.toml, run `make pins`.'; \
	  $(BIN)/pip list --format=freeze --exclude-editable --exclude pip; } > constraints.txt

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --constraint constraints.txt --editable .
	touch $@

.venv/.dev: .venv/.installed
	$(PIP) --constraint constraints.txt --editable '.[dev]'
	touch $@

node_modules/.installed: package.json
	npm install --no-package-lock --ignore-scripts --no-audit --no-fund
	touch $@
