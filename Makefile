PYTHON ?= python3
PORT ?= 8000
VENV := .venv

.PHONY: install demo test browser check drill lock

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "vqweb needs Python 3.11 or newer. Name one with: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --requirement requirements.lock
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@

# For a phone or tablet: make demo ARGS=--lan
demo: install
	$(VENV)/bin/vqweb demo --port $(PORT) $(ARGS)

test: install browser
	$(VENV)/bin/python -m pytest $(ARGS)

browser: install
	@$(VENV)/bin/python -m tests.install_browser

check: install
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	$(VENV)/bin/python manage.py makemigrations --check --dry-run

drill: install
	$(VENV)/bin/python -m tests.drill $(ARGS)

# Needs uv. The lock holds for every platform and every Python from 3.11.
lock:
	uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate --output-file requirements.lock
