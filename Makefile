PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test dev

demo: .venv/has-package
	$(BIN)/shopwright demo

test: .venv/has-test
	$(BIN)/python -m pytest -n auto

dev: .venv/has-dev

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/has-package: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

.venv/has-%: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[$*]'
	touch $@
