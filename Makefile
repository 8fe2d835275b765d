VENV ?= .venv
PYTHON ?= python3
HOST ?= 127.0.0.1
PORT ?= 8000
BYTECODE ?= --compile-bytecode
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

ifneq ($(shell command -v uv),)
CREATE := uv venv --quiet --python '>=3.11' $(VENV)
INSTALL := uv pip install --quiet $(BYTECODE) --python $(BIN)/python --constraint constraints.txt
else
CREATE := $(PYTHON) -m venv $(VENV)
INSTALL := $(BIN)/python -m ensurepip >/dev/null && $(BIN)/python -m pip install --quiet --constraint constraints.txt
endif
# An editable install leaves our own modules to be compiled by every process that may not cache them.
# The numerical loops are compiled too, so that the first start is as quick as any.
COMPILE := $(BIN)/python -m compileall -q cartera cartera_service && $(BIN)/cartera compile

.PHONY: serve test test-all lint docs bench fuzz snapshot install pins

serve: $(VENV)/.installed
	$(BIN)/cartera serve --host $(HOST) --port $(PORT)

test: $(VENV)/.installed-dev
	$(PYTEST) -m 'not slow'

test-all: $(VENV)/.installed-dev
	$(PYTEST)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

fuzz: $(VENV)/.installed-dev
	FUZZ_SECONDS=$(or $(FUZZ_SECONDS),600) $(BIN)/pytest tests/service/contract/test_fuzz.py

snapshot: $(VENV)/.installed-dev
	$(BIN)/python -m tests.service.contract.surface

install: $(VENV)/.installed-dev

# Needs uv. Pins that still fit pyproject.toml are kept; `make pins UPGRADE=--upgrade` moves them all.
pins:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		$(UPGRADE) pyproject.toml --output-file constraints.txt

$(BIN)/python:
	$(CREATE)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Cartera into $(VENV) ..."
	$(INSTALL) --editable .
	@$(COMPILE)
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Cartera and its development tools into $(VENV) ..."
	$(INSTALL) --editable '.[dev]'
	@$(COMPILE)
	@touch $@ $(VENV)/.installed
