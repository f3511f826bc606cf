# Each target sets up what it needs in .venv. `make test PINS=` takes the newest allowed versions.
# For a second Python, name a second folder: make check PYTHON=python3.13 VENV=.venv-3.13
PYTHON ?= python3
VENV ?= .venv
PINS ?= constraints.txt
NOTEBOOKS ?= $(wildcard book/*.ipynb)
FOLDER ?= notebooks
BIN := $(VENV)/bin
# The lowest versions of the dependencies have wheels only for the oldest Python that we support.
OLDEST ?= python3.11
LOWEST := .venv-3.11-lowest
QUICK_TESTS := pytest tests -m "not slow" --quiet $(PYTEST_ARGS)

.PHONY: book pdf test check lowest lint lint-js lab outputs notebooks bench pins clean

# Execute every chapter and build the site in _build/html. A warning is an error.
book: $(VENV)/has-book
	rm -rf _build book/api
	@echo "Executing the chapters takes a few minutes, with little output."
	$(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going

# Print the site as one book, _build/bathtub.pdf. Needs Chromium or Chrome.
pdf: $(VENV)/has-pdf book
	$(BIN)/python book/_tools/print_book.py

# Lint, run every chapter under nbval, and run the tests. After `make book`,
# PYTEST_ARGS=--everything adds the tests of the site, in a browser and in fresh installations.
test: lint
	$(BIN)/pytest --nbval $(PYTEST_ARGS)

# The linters and the quick tests, for use between commits.
check: lint
	$(BIN)/$(QUICK_TESTS)

# The quick tests on the oldest Python, with each lower bound of pyproject.toml taken as a pin.
lowest:
	@$(OLDEST) -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11))' || \
		{ echo "The lowest versions need Python 3.11. Try: make lowest OLDEST=/path/to/python3.11"; exit 1; }
	mkdir -p $(LOWEST)
	grep -oE '"[a-z-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > $(LOWEST)/pins.txt
	$(MAKE) $(LOWEST)/has-test VENV=$(LOWEST) PINS=$(LOWEST)/pins.txt PYTHON=$(OLDEST)
	$(LOWEST)/bin/$(QUICK_TESTS) --disable-warnings

lint: $(VENV)/has-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format \
		--default-filetype yaml CITATION.cff

# Lint the site's scripts. Only this needs Node.js.
lint-js:
	npm install --no-package-lock --no-audit --no-fund --silent
	npx eslint --max-warnings 0 book/_static

# Open the readers' notebooks. To edit the chapters themselves: make lab FOLDER=book
lab: $(VENV)/has-notebooks
	$(BIN)/jupyter-lab $(FOLDER) $(LAB_ARGS)

# Store fresh outputs. For one chapter: make outputs NOTEBOOKS=book/model.ipynb
outputs: $(VENV)/has-book
	$(BIN)/python book/_tools/refresh.py $(NOTEBOOKS)
	$(BIN)/python book/_tools/front_figure.py
	$(BIN)/python book/_tools/reader_copies.py

# Rewrite notebooks/ from the chapters in book/, without running them. Enough after a change of prose.
notebooks: $(VENV)/has-book
	$(BIN)/python book/_tools/reader_copies.py

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks

# Bring constraints.txt up to date with pyproject.toml. Needs uv. UPGRADE=1 also moves old pins.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make pins" \
		--quiet --output-file constraints.txt $(if $(UPGRADE),--upgrade)

clean:
	rm -rf _build dist

# Compile as pip would, skipping files that do not compile, but on all cores.
# The extra `test` includes `book`.
$(VENV)/has-%: pyproject.toml $(PINS) | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable ".[$*]" \
		$(if $(PINS),--constraint $(PINS),--upgrade --upgrade-strategy eager)
	$(BIN)/python -W ignore -m compileall -qq -j0 $(VENV)/lib || true
	touch $@ $(if $(filter test,$*),$(VENV)/has-book)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "bathtub needs Python 3.11 or later. Try: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV)
