# `make gts` sets everything up and prints the toggle switch's table. `make help` lists the rest.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CRNSA := $(BIN)/crnsa
PYTEST := $(BIN)/pytest -q --numprocesses auto --maxprocesses 8 --dist worksteal
RUNTIME := $(VENV)/.runtime
DEVELOPMENT := $(VENV)/.development
PEERS := .venv-peers
STEPS ?=
STEP_OPTION := $(if $(STEPS),--steps $(STEPS))
# Public files, which are not part of the project. A target that lacks them says where to get them.
PUBLIC ?= $(firstword $(wildcard public ../shared) public)
DSMTS ?= $(PUBLIC)/dsmts
SEMANTIC ?= $(PUBLIC)/semantic
PETAB ?= $(PUBLIC)/petab
BIOMODELS ?= $(PUBLIC)/biomodels
PUBLISHED ?= $(PUBLIC)/published
MODELS ?= $(PUBLISHED)
CASES ?=
RUNS ?= 10000
SEEDS ?=
SEED_OPTION := $(if $(SEEDS),--seeds $(SEEDS))
FIRST_SEED ?= 1
NETWORKS ?=
PARTS ?=
BASELINE ?=

.DELETE_ON_ERROR:
.PHONY: help install sb gts mbmd gene epidemic clock pathway drug test test-slow test-all lint wheel floors conformance calibration \
	stochastic-cases semantic-cases petab-cases biomodels hard-draws conclusions true-shares first-runs arm benchmark \
	tables figures clean FORCE

help:
	@echo 'make install             put the crnsa command into $(BIN)'
	@echo 'make gts                 run an example; also sb, mbmd, gene, epidemic, clock, pathway, drug (STEPS=N)'
	@echo 'make test, make lint     the quick tests; ruff and mypy'
	@echo 'make test-all            the slow statistical and cluster tests too'
	@echo 'make wheel               build the wheel, and run it outside the checkout'
	@echo 'make floors              run every command on the lowest declared versions'
	@echo 'make tables, figures     those of the thesis, into build/ (STEPS=N for quick ones)'
	@echo 'make conformance         the SBML Test Suite: stochastic-cases (DSMTS=folder), and'
	@echo '                         semantic-cases (SEMANTIC=folder); and petab-cases (PETAB=folder)'
	@echo 'make biomodels           ode beside libRoadRunner (BIOMODELS=folder)'
	@echo 'make hard-draws          the same, with all rates drawn within a factor of 10'
	@echo 'make first-runs          init and run on each SBML file (MODELS=folder)'
	@echo 'make arm                 the twin and mathematics tests on 64-bit ARM, under QEMU'
	@echo 'make conclusions         how often lna and ode mislead with no warning, or warn in vain'
	@echo '                         (SEEDS=20, FIRST_SEED=1, NETWORKS=names, PUBLISHED=folder)'
	@echo 'make true-shares         remake the shares that it compares with (NETWORKS=names)'
	@echo 'make calibration         how often value ± 1.96σ covers the exact value'
	@echo 'make benchmark           speed beside other simulators, and memory (PUBLISHED=folder;'
	@echo '                         PARTS=thesis gives the headline, and needs no files)'
	@echo 'A target that needs a folder of public files says where to get them.'

# Installation talks on standard error, so that standard output holds only results.
$(RUNTIME): pyproject.toml
	@echo 'Installing crnsa into $(VENV)' >&2
	@$(PYTHON) -m venv $(VENV) >&2
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable . >&2
	@$(BIN)/python -m compileall -q crnsa >&2
	@touch $@

$(DEVELOPMENT): $(RUNTIME)
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]' >&2
	@touch $@

install: $(RUNTIME)

sb gts mbmd gene epidemic clock pathway drug: $(RUNTIME)
	@$(CRNSA) run configs/$@.yaml $(STEP_OPTION)

test: $(DEVELOPMENT)
	$(PYTEST) -m "not slow"

test-slow: $(DEVELOPMENT)
	$(PYTEST) -m slow

test-all: test test-slow

lint: $(DEVELOPMENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel: $(RUNTIME)
	PYTHON=$(PYTHON) bash .ci/wheel

floors:
	PYTHON=$(PYTHON) bash .ci/floors

first-runs: $(RUNTIME)
	@$(BIN)/python -m validation.first_runs $(MODELS)

arm:
	PYTHON=$(PYTHON) bash .ci/arm

conformance: stochastic-cases semantic-cases petab-cases

stochastic-cases: $(RUNTIME)
	@$(BIN)/python -m validation.conformance $(DSMTS) --runs $(RUNS)

semantic-cases: $(RUNTIME)
	@$(BIN)/python -m validation.semantic $(SEMANTIC) $(CASES)

petab-cases: $(RUNTIME)
	@$(BIN)/python -m validation.petab_cases $(PETAB) $(CASES)

biomodels: $(RUNTIME) $(PEERS)/.installed
	@$(BIN)/python -m validation.biomodels $(BIOMODELS) --peer-python $(PEERS)/bin/python

hard-draws: $(RUNTIME) $(PEERS)/.installed
	@$(BIN)/python -m validation.hard_draws $(BIOMODELS) --peer-python $(PEERS)/bin/python

# Its models are in Antimony, which is among the extras.
conclusions: $(DEVELOPMENT)
	@$(BIN)/python -m validation.conclusions.sweep $(NETWORKS) $(SEED_OPTION) \
		--first-seed $(FIRST_SEED) --published $(PUBLISHED)

true-shares: $(RUNTIME)
	@$(BIN)/python -m validation.conclusions.truths $(NETWORKS)

calibration: $(RUNTIME)
	@$(BIN)/python -m validation.calibration $(SEED_OPTION)

$(PEERS)/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet --disable-pip-version-check -r benchmarks/peers.txt
	@touch $@

benchmark: $(DEVELOPMENT) $(PEERS)/.installed
	@$(BIN)/python -m benchmarks --peer-python $(PEERS)/bin/python --published $(PUBLISHED) \
		$(if $(BASELINE),--baseline $(BASELINE)) $(PARTS)

clean:
	rm -rf build dist

include thesis/rules.mk
