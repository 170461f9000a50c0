PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
LAST_RELEASE = 20a9d76

.PHONY: demo test test-all lint docs bench clean

demo: $(VENV)/.run
	$(BIN)/ucev solve paper --out run

# The tests start many processes. Compiling first spares each that work where Python is told to
# keep no bytecode, and one BLAS thread each keeps them from fighting over the cores.
COMPILE = $(BIN)/python -m compileall -q -x templates ucev plugins/ucev_plugins
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

test: $(VENV)/.dev
	$(COMPILE)
	$(PYTEST) -m "not slow"

test-all: $(VENV)/.dev
	$(COMPILE)
	HYPOTHESIS_PROFILE=thorough $(PYTEST) $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/check_layout.py

docs: $(VENV)/.dev
	rm -rf build/docs
	$(BIN)/sphinx-build --fail-on-warning --quiet docs build/docs
	@echo "Open build/docs/index.html"

bench: $(VENV)/.dev $(VENV)-peers/.ready $(VENV)-release/.ready
	$(COMPILE)
	$(BIN)/python benchmarks/run.py --peers $(VENV)-peers/bin/python \
		--release $(VENV)-release/bin/python $(ARGS)

clean:
	rm -rf $(VENV) $(VENV)-peers $(VENV)-release

$(VENV)-peers/.ready: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv $(VENV)-peers
	$(VENV)-peers/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

$(VENV)-release/.ready:
	$(PYTHON) -m venv $(VENV)-release
	git archive --output $(VENV)-release/ucev.tar.gz --prefix ucev/ $(LAST_RELEASE)
	$(VENV)-release/bin/python -m pip install --quiet --disable-pip-version-check '$(VENV)-release/ucev.tar.gz[highs]'
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ucev needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(VENV)/.run
