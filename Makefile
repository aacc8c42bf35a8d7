# Each target sets up what it needs in .venv. PYTHON=... chooses the interpreter, and ARGS=... goes to the command.
NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name $(NEW_ENOUGH) 2>/dev/null && echo $$name && break; done)
BIN := .venv/bin
# The tests to run, as pytest's -m takes them. Empty is all.
MARKS ?= not slow
WORKERS ?= auto

.PHONY: help demo test test-all lint docs bench setup
.PRECIOUS: .venv/with-%

help:
	@echo "make demo      fly the demo"
	@echo "make test      run the tests, but for the slow ones"
	@echo "make test-all  run all the tests"
	@echo "make lint      check style and types"
	@echo "make docs      build the manual as a site, in build/site"
	@echo "make bench     run the benchmarks"
	@echo "make setup     only install what the tests and the checks need"

demo: .venv/installed
	$(BIN)/formflight run demo $(ARGS)

test: .venv/with-test .venv/with-mcap-reader
	$(BIN)/pytest -q -n $(WORKERS) --maxprocesses 4 --dist loadfile -m "$(MARKS)" $(ARGS)

test-all:
	$(MAKE) test MARKS=

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

docs: .venv/with-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build $(ARGS)
	@echo "open build/site/index.html"

bench: .venv/with-bench
	$(BIN)/python -m benchmarks.run $(ARGS)

setup: .venv/with-test .venv/with-mcap-reader .venv/with-lint

$(BIN)/pip:
	@$(or $(PYTHON),false) $(NEW_ENOUGH) || { echo "formflight needs Python 3.11 or later: install it, or give PYTHON=PATH" >&2; exit 1; }
	$(PYTHON) -m venv .venv

INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	@touch $@

.venv/with-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[$*]"
	@touch $@ .venv/installed

# The reader of Foxglove's open fork, which a test reads recordings with. Without npm, that test is skipped.
.venv/with-mcap-reader: tests/results/mcap_reader/package.json | $(BIN)/pip
	@if command -v npm >/dev/null; then mkdir -p .venv/mcap-reader && cp $< .venv/mcap-reader/ && \
		npm install --prefix .venv/mcap-reader --no-package-lock --ignore-scripts --no-audit --no-fund --silent && touch $@; fi

.NOTPARALLEL:
