PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
DEV := .venv/.installed-dev
STUBS := .venv/micropython-stubs

.PHONY: demo install test lint bench bytecode

demo: $(INSTALLED) bytecode
	$(BIN)/bladepulse demo

install: $(INSTALLED) bytecode

test: $(DEV) bytecode
	$(BIN)/pytest -q -n 4 --dist loadfile --no-loadscope-reorder

lint: $(DEV) $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	grep -v '^disable_error_code' pyproject.toml > .venv/mypy-linux.toml
	$(BIN)/mypy --config-file .venv/mypy-linux.toml
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/lint-imports

bench: $(DEV) bytecode
	set -e; for script in benchmarks/bench_*.py; do \
		echo "== $$script"; $(BIN)/python -m benchmarks.$$(basename $$script .py); done

# As a wheel's install does. Where Python may not cache bytecode, each start would compile it anew.
bytecode: | $(BIN)/python
	$(BIN)/python -m compileall -q host gateway firmware

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(DEV): pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ $(INSTALLED)

$(STUBS): | $(BIN)/python
	$(BIN)/pip install -q --target $@ micropython-rp2-stubs
