PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OUT ?= out/paper

.PHONY: paper test lint

paper: $(VENV)/installed
	$(BIN)/dolflow run paper --out $(OUT)

test: $(VENV)/installed-dev
	$(BIN)/pytest --numprocesses=2 --dist=worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV) || \
		{ $(PYTHON) -m venv --without-pip $(VENV) && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; }
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
