PYTHON ?= python3
CONFIG ?= out/demo/config.yaml
ARGS ?=
BIN := .venv/bin
STAGES := build-prior linear-invert cosim-init geostat-invert uncertainty classify
QUICK := seisinv tests/physics tests/io tests/config tests/geostat tests/inversion/test_theory.py

.PHONY: help install demo test test-all quick lint check-install bench study docs tutorial clean run validate status $(STAGES)

help:
	@echo "make demo    generate a turbidite line, invert it and print its scores"
	@echo "make test    run the tests, but for the longest, which are marked slow"
	@echo "make test-all   run those too"
	@echo "make quick   run the tests of the science and the readers, in under a minute once compiled"
	@echo "make lint    run ruff, mypy and import-linter"
	@echo "make check-install   install from a wheel and from git, and run without a home or a writable install"
	@echo "make bench   measure speed and accuracy beside other tools; ARGS names sections"
	@echo "make study   run every method on a generated reservoir and compare them; ARGS gives its shape"
	@echo "make docs    regenerate the config reference, and build the manual in site/"
	@echo "make tutorial   run the tutorial in out/tutorial, and renew its pictures"
	@echo "make STAGE CONFIG=my.yaml [ARGS='--threads 4']"
	@echo "             STAGE: run validate status $(STAGES)"

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e .
	@touch $@

.venv/.installed-%: .venv/.installed
	$(BIN)/pip install --quiet -c constraints.txt -e ".[$*]"
	@touch $@

install: .venv/.installed

demo: install
	$(BIN)/python scripts/demo.py out/demo

test: .venv/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile -m "not slow" $(ARGS)

test-all: .venv/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile $(ARGS)

quick: .venv/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile $(QUICK) $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check seisinv tests scripts
	$(BIN)/ruff format --check seisinv tests scripts
	$(BIN)/mypy
	$(BIN)/lint-imports

check-install: | $(BIN)/pip
	bash scripts/check_install.sh

bench: .venv/.installed-bench
	$(BIN)/python scripts/benchmark.py $(ARGS)

study: install
	$(BIN)/python scripts/study.py out/study $(ARGS)

docs: .venv/.installed-dev
	$(BIN)/python scripts/config_reference.py > docs/config.md
	$(BIN)/mkdocs build --strict

tutorial: .venv/.installed-grids
	rm -rf out/tutorial
	$(BIN)/python scripts/tutorial.py out/tutorial --renew-pictures

run validate status $(STAGES): install
	$(BIN)/seisinv $@ "$(CONFIG)" $(ARGS)

clean:
	rm -rf out site build .pytest_cache .mypy_cache .ruff_cache .import_linter_cache .hypothesis
