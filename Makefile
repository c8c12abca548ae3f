# Each target sets up what it needs in $(VENV), so any of them works on a fresh clone.
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
STAGE := build/lint

# The first interpreter that the Ipopt wheels exist for.
SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11; do \
	$$name -c '$(SUPPORTED)' 2>/dev/null && echo $$name && break; done)

.PHONY: run test test-packaging lint format kernels chromium

run: $(VENV)/.installed
	"$(BIN)/proxal-studio" $(ARGS)

# In the order of their folders, so that the long browser tests do not come last and alone.
test: $(VENV)/.installed-dev chromium kernels
	"$(BIN)/pytest" -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

test-packaging: $(VENV)/.installed-dev chromium
	"$(BIN)/pytest" -m packaging tests/packaging $(ARGS)

# mypy and the import rules need the four folders laid out as the installed package is.
lint: $(VENV)/.installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	rm -rf $(STAGE)/proxal_studio
	mkdir -p $(STAGE)
	cp -Rp proxal_studio pyproject.toml $(STAGE)
	cp -Rp solver dashboards sample_cases $(STAGE)/proxal_studio
	cd $(STAGE) && "$(BIN)/mypy"
	cd $(STAGE) && "$(BIN)/lint-imports" --no-cache

format: $(VENV)/.installed-dev
	"$(BIN)/ruff" check --fix-only .
	"$(BIN)/ruff" format .

# Once, so that the tests and their ranks all find them in Numba's cache.
kernels: $(VENV)/.installed-dev
	"$(BIN)/python" -P -c 'from proxal_studio.solver.solve import load_kernels; load_kernels()'

chromium:
	@for name in chromium chromium-browser google-chrome chrome; do \
		command -v $$name >/dev/null && exit 0; done; \
	echo "The browser tests need Chromium or Chrome on the PATH."; \
	echo "On Debian: sudo apt-get install chromium"; exit 1

$(VENV)/pyvenv.cfg:
	@test -n "$(PYTHON)" || { echo "Python 3.11 to 3.13 is needed: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --disable-pip-version-check -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --disable-pip-version-check -e '.[dev]'
	touch $(VENV)/.installed $@
