# Every target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OUT ?= results/demo-$(shell date +%Y%m%d-%H%M%S)
# Versions that the environment must have, such as mesa~=3.4.0.
PINS ?=

INSTALL := $(BIN)/python -m pip install --quiet --constraint $(VENV)/pins.txt
PYTEST := -m pytest -n auto --maxprocesses 4

# The lower bounds in pyproject.toml, with each `name>=version` made `name==version`.
LOWEST_PINS = $(subst >=,==,$(shell grep -oE '[A-Za-z0-9_.-]+>=[0-9.]+' pyproject.toml))
LOWEST_PYTHON = $(shell sed -n 's/^requires-python = ">=\(.*\)"/\1/p' pyproject.toml)

# The series of Mesa that pyproject.toml allows, and the Pythons for each in order of preference.
MESA_SERIES := 3.3 3.4 3.5
PYTHONS_FOR_MESA_3.3 := 3.11 3.12 3.13 3.14
PYTHONS_FOR_MESA_3.4 := 3.12 3.13 3.14
PYTHONS_FOR_MESA_3.5 := 3.13 3.12 3.14

# The tests that depend on the version of Mesa, or on the bytecode of the Python that comes with it.
MESA_TESTS := \
	ecoabm \
	tests/app/page \
	tests/backends/compiler \
	tests/dynamics/counts/test_birth_death.py \
	tests/dynamics/sites/test_equality.py \
	tests/dynamics/sites/test_mistakes.py \
	tests/experiments/sweeps/test_experiment.py \
	tests/models/backward/test_lineages.py \
	tests/models/forward \
	tests/observers

.PHONY: demo test test-slow validate test-validation test-lowest test-mesa lint bench gallery
.PHONY: $(MESA_SERIES:%=test-mesa-%) $(MESA_SERIES:%=venv-mesa-%)

demo: $(VENV)/.core
	$(BIN)/ecoabm run examples/voter.toml --out $(OUT) --progress

test: $(VENV)/.test
	$(BIN)/python $(PYTEST) --dist loadfile -m 'not slow and not validation' $(TESTS)

test-slow: $(VENV)/.test
	$(BIN)/python $(PYTEST) --dist loadfile -m 'slow and not validation' $(TESTS)

validate: test-validation test-lowest test-mesa

test-validation: $(VENV)/.test
	$(BIN)/python $(PYTEST) -m validation $(TESTS)

test-lowest:
	python=$$(.ci/find-python $(LOWEST_PYTHON)) && \
	$(MAKE) test PYTHON="$$python" VENV=.venv-lowest PINS='$(LOWEST_PINS)'

test-mesa: $(MESA_SERIES:%=test-mesa-%)

$(MESA_SERIES:%=test-mesa-%): test-mesa-%: venv-mesa-%
	.venv-mesa-$*/bin/python $(PYTEST) --dist loadfile -m 'not validation' $(or $(TESTS),$(MESA_TESTS))

$(MESA_SERIES:%=venv-mesa-%): venv-mesa-%:
	python=$$(.ci/find-python $(PYTHONS_FOR_MESA_$*)) && \
	$(MAKE) .venv-mesa-$*/.test PYTHON="$$python" VENV=.venv-mesa-$* PINS='mesa~=$*.0'

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(NAMES)

gallery: $(VENV)/.core
	for script in examples/gallery/[a-z]*.py; do $(BIN)/python $$script || exit; done

$(VENV)/.core: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ecoabm needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)
	echo '$(PINS)' | tr ' ' '\n' > $(VENV)/pins.txt
	$(INSTALL) --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: $(VENV)/.core
	$(INSTALL) --editable '.[$*]'
	touch $@
