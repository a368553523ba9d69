# Each target sets up what it needs, in .venv. It takes Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup
QUICK := $(addprefix tests/,messages scheduling updates learning explain advice solver live chart formats) --ignore tests/formats/schemas
# Without bytecode, every agent and solver process would compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test lint bench kafka image constraints

demo: .venv/runtime.done
	$(BIN)/shunter demo $(ARGS)

test: .venv/dev.done
	$(PYTEST) $(ARGS)

quick: .venv/dev.done
	BRUTE_FORCE_SEEDS=3 $(PYTEST) $(QUICK) $(ARGS)

lint: .venv/dev.done
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings

bench: .venv/bench.done
	$(BIN)/python -m benchmarks.speed $(ARGS)

kafka: .venv/dev.done
	$(BIN)/python -m tests.kafka.broker $(ARGS)

# Builds deploy/Dockerfile with buildah, and plays a day on the result. ARGS may name a base image.
image: .venv/dev.done
	$(BIN)/python -m tests.deploy.image $(ARGS)

# Pins the newest versions that pyproject.toml allows.
constraints: .venv/dev.done
	$(BIN)/uv pip compile --quiet --upgrade --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate pyproject.toml --output-file constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("shunter needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	@$(PYTHON) -I agent/shunter/cli/supported.py
	$(PYTHON) -m venv .venv

.venv/runtime.done: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	$(BIN)/python -m shunter.solver.searcher
	@touch $@

.venv/%.done: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[$*]'
	$(BIN)/python -m shunter.solver.searcher
	@touch $@
