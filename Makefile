PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check -c constraints.txt
# One process per core, so each must keep torch to one thread.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --dist worksteal

# The install leaves bytecode to the first import, so that import must be allowed to keep it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs install test test-bounds test-libraries lint wheel-check

demo: .venv/.agents
	$(BIN)/vrpgym demo

install: .venv/.everything

test: install
	$(PYTEST)

# Compiled code does not check its indices unless it is asked to.
test-bounds: install
	NUMBA_BOUNDSCHECK=1 $(PYTEST) -m kernels -p no:cacheprovider

# The examples with other libraries. They get an environment of their own, as they are no dependency.
test-libraries: .venv/libraries/.installed
	for example in train_with_torchrl train_with_tianshou; do \
		.venv/libraries/bin/python examples/libraries/$$example.py 2 || exit 1; \
	done
	.venv/libraries/bin/python examples/libraries/evaluate_rl4co.py

docs: install
	$(BIN)/zensical build --strict --clean

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

wheel-check: install
	$(BIN)/python tests/check_wheel.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/libraries/.installed: pyproject.toml
	$(PYTHON) -m venv .venv/libraries
	.venv/libraries/bin/python -m pip install --quiet --no-compile --disable-pip-version-check \
		-e '.[agents]' $$(grep '^torch==' constraints.txt) torchrl==0.15.0 tianshou==2.1.0 rl4co==0.7.0
	touch $@

.venv/.agents: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[agents]'
	touch $@

.venv/.everything: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[agents,pyvrp,pettingzoo,cluster,excel,dev,docs]'
	touch $@ .venv/.agents
