PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint rig firmware

demo: .venv/has-mindlatch
	$(BIN)/mindlatch demo

test: .venv/has-tools
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 -ra

lint: .venv/has-tools .venv/micropython-stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/mypy --config-file hw/mypy.ini

rig:
	hw/rig/setup.sh .rig

firmware: rig
	hw/firmware/build.sh .rig dist/mindlatch-pico.uf2

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-mindlatch: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/has-tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ .venv/has-mindlatch

# In a folder of their own, since they shadow CPython's library.
.venv/micropython-stubs: | .venv/has-tools
	$(BIN)/python -m pip install --quiet --target $@ micropython-rp2-stubs==1.29.0.post1
