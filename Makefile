PYTHON ?= python3
BIN := .venv/bin
# pip leaves the bytecode to the first import, which must therefore be able to keep it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup train test test-clients docs

setup: .venv/.installed

.venv/.installed: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("mec-gym needs Python 3.11 or newer: make PYTHON=python3.11" * (sys.version_info < (3, 11)) or 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --no-compile --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

train: setup
	$(BIN)/python train/ppo.py $(ARGS)

test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

# The other libraries pin older packages, so they get an environment of their own, with the same torch.
.venv-clients/.installed: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv-clients
	.venv-clients/bin/python -m pip install $$(grep '^torch==' requirements.lock) --editable '.[clients]' hypothesis pytest
	touch $@

test-clients: .venv-clients/.installed
	.venv-clients/bin/pytest tests/libraries $(ARGS)

docs: setup
	$(BIN)/mkdocs build
