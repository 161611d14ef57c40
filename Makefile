PYTHON ?= python3
VENV ?= .venv
PYTEST_ARGS ?=
PYTEST = $(VENV)/bin/pytest -n auto --maxprocesses 4 --dist loadscope

.PHONY: demo test test-slow lint docs hyperparameters

demo: $(VENV)/installed
	$(VENV)/bin/pyb3 demo --out demo --overwrite
	@echo "To put pyb3 on the PATH, run this in each new terminal: source $(VENV)/bin/activate"

test: $(VENV)/installed-test
	$(PYTEST) -m "not slow" $(PYTEST_ARGS)

test-slow: $(VENV)/installed-test
	$(PYTEST) -m slow $(PYTEST_ARGS)

lint: $(VENV)/installed-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

docs: $(VENV)/installed-docs
	$(VENV)/bin/python scripts/site_pages.py
	PATH="$(abspath $(VENV))/bin:$$PATH" zensical build --strict --clean
	@echo "Open site/index.html in a browser."

hyperparameters: $(VENV)/installed
	$(VENV)/bin/python scripts/ship_hyperparameters.py "$(EXPORT)" "$(BIRTHS)" refit

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --prefer-binary --editable .
	touch $@

# The rpy2 that suits this machine's R.
R_EXTRA = $(shell Rscript -e 'cat(if (getRversion() < "4.5") "r-old" else "r")')
$(VENV)/installed-r: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --prefer-binary --editable '.[$(or $(R_EXTRA),r)]'
	touch $@

.PRECIOUS: $(VENV)/installed-%
$(VENV)/installed-%: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --prefer-binary --editable '.[$*]'
	touch $@
