VENV := .venv
# Once there is an installation, it keeps its Python until another is named.
PYTHON ?= $(shell test -f $(VENV)/installed && test -x $(VENV)/bin/python && echo $(VENV)/bin/python || echo python3)
PORT ?= 8000
WORKERS ?= auto
NODE_MODULES := .ci/js/node_modules
# The tests start many processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-quick browser check drill lock

install:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "vqweb needs Python 3.11 to 3.14. Name one with: make PYTHON=python3.13 demo" or 0)'
	@$(PYTHON) .ci/install.py $(VENV)

# For a phone or tablet: make demo ARGS=--lan
demo: install
	$(VENV)/bin/vqweb demo --port $(PORT) $(ARGS)

test: install browser
	$(VENV)/bin/python -m pytest --numprocesses $(WORKERS) $(ARGS)

test-quick: install
	$(VENV)/bin/python -m pytest --numprocesses $(WORKERS) --quick $(ARGS)

browser: install
	@$(VENV)/bin/python -m tests.install_browser

check: install $(NODE_MODULES)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	$(VENV)/bin/python manage.py makemigrations --check --dry-run
	$(NODE_MODULES)/.bin/eslint --config .ci/js/eslint.config.js --max-warnings 0 .
	node .ci/js/check-types.js
	node .ci/js/check-browsers.js

$(NODE_MODULES)/installed: .ci/js/package-lock.json
	@command -v npm >/dev/null || { echo "make check needs Node.js 20.19 or newer, to check the JavaScript. Nothing else does."; exit 1; }
	npm ci --prefix .ci/js --no-audit --no-fund --ignore-scripts
	touch $@

drill: install
	$(VENV)/bin/python -m tests.drill $(ARGS)

# Needs uv. The lock holds for every platform and every Python from 3.11.
lock:
	uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate --output-file requirements.lock
