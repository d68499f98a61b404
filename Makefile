PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: book test lint pdf lab refresh

book: $(INSTALLED)
	$(BIN)/motorbook build

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pdf: $(INSTALLED)
	$(BIN)/motorbook build --pdf

lab: $(INSTALLED)
	$(BIN)/jupyter lab chapters

refresh: $(INSTALLED)
	$(BIN)/python -m scripts.refresh chapters/*.ipynb
	$(BIN)/python -m scripts.record_sliders

$(INSTALLED): requirements.txt requirements-dev.txt pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt -e .
	touch $@
