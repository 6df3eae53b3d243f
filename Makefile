# Each target first sets up what it needs in .venv. Only Python 3.11 or newer is assumed.
PYTHON ?= python3
BIN := .venv/bin

# A command that runs its arguments with loopback as their only network, where one works.
OFFLINE ?= $(shell for wrapper in ../shared/offline .ci/loopback; do \
	$$wrapper true 2>/dev/null && echo $$wrapper && break; done)

.PHONY: install demo test test-cluster lint benchmark peers

install: .venv/installed

demo: .venv/installed
	$(OFFLINE) $(BIN)/sweep demo

# Tests that start Ray need the cores to themselves, so they run apart from the rest.
test: .venv/installed-dev
	$(OFFLINE) $(BIN)/python -m pytest -m "not ray" --numprocesses 2 --dist loadfile
	$(OFFLINE) $(BIN)/python -m pytest -m ray

# Real Slurm and Ray on two hosts made of namespaces. Needs root, and Debian's slurm-wlm and munge.
test-cluster: .venv/installed-dev
	$(OFFLINE) $(BIN)/python -m pytest tests/clusters/on_two_hosts.py $(PYTEST_ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-dev
	$(OFFLINE) $(BIN)/python -m tests.benchmarks.speed $(BENCHMARK_ARGS)

# The tools that the benchmark compares with, each in an environment of its own.
peers: .peers/energypylinear-1.4.1 .peers/pypsa-1.4.0

.peers/%:
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet $(subst -,==,$*) || (rm -r $@; false)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"storage-sweep needs Python 3.11 or newer; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch .venv/installed $@
