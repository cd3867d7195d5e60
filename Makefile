PYTHON ?= python3
VENV ?= .venv
# The extra that brings an MPI library: mpich or openmpi.
MPI ?= mpich
export PATH := $(abspath $(VENV))/bin:$(PATH)
# Open MPI otherwise refuses root, as in a container, and more ranks than cores.
export OMPI_ALLOW_RUN_AS_ROOT = 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1
export PRTE_MCA_rmaps_default_mapping_policy = :oversubscribe
BIN := $(VENV)/bin

.PHONY: demo test test-mpi test-slow lint docs benchmark

demo: $(VENV)/.has-$(MPI)
	$(BIN)/mpirun -n 2 $(BIN)/nesa run -L 32 -q 10 --seed 1 -o demo.h5 --force
	$(BIN)/nesa analyze demo.h5 --beta 1.0 critical 2.0
	$(BIN)/nesa plot demo.h5 -o demo.png --force

# In this order, a first start compiles the kernels while other tests run.
test: $(VENV)/.has-$(MPI) $(VENV)/.has-test
	$(BIN)/pytest -n 2 --dist worksteal --ignore tests/mpi -m "not slow"
	$(MAKE) test-mpi

test-slow: $(VENV)/.has-$(MPI) $(VENV)/.has-test $(VENV)/.has-docs
	$(BIN)/pytest -n 2 --dist worksteal --ignore tests/mpi -m slow

test-mpi: $(VENV)/.has-$(MPI) $(VENV)/.has-test
	$(BIN)/mpirun -n 2 $(BIN)/python -m mpi4py -m pytest -q --with-mpi -p no:cacheprovider tests/mpi

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-docs
	$(BIN)/mkdocs build

benchmark: $(VENV)/.has-$(MPI) $(VENV)/.has-benchmark
	$(BIN)/python benchmarks/speed.py --json benchmark.json

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable '.[$*]'
	touch $@
