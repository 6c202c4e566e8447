PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint versions.txt --editable
OLDEST := build/oldest
FIRST_PYTHON := 3.11
LAST_PYTHON := 3.14
COMMA := ,
CHECK_PYTHON := $(PYTHON) -c 'import sys; found = sys.version_info[:2]; sys.exit(None \
	if ($(subst .,$(COMMA),$(FIRST_PYTHON))) <= found <= ($(subst .,$(COMMA),$(LAST_PYTHON))) else \
	"Pulsegate needs Python $(FIRST_PYTHON) to $(LAST_PYTHON), not %d.%d. Name another: make PYTHON=python$(LAST_PYTHON)" % found)'
QUICK_TESTS := $(addprefix tests/,records compress report pulse sensing rate/test_command.py sim/test_harness.py)
WITHOUT_BENCHES := $(addprefix tests/,records pulse sensing rate/test_fused.py test_docs.py test_layout.py)

.PHONY: demo setup test test-quick test-slow test-oldest resolve lint docs bench train prove regress mutate coverage bitstreams clean

demo: .venv/.base
	$(BIN)/pulsegate rate

setup: .venv/.dev

test: .venv/.dev
	$(BIN)/pytest --numprocesses auto --dist worksteal $(PYTEST_FLAGS)

# For work in progress: the models, the host and the manual, with no bench.
test-quick: .venv/.dev
	$(BIN)/pytest --numprocesses auto --dist worksteal $(WITHOUT_BENCHES) $(PYTEST_FLAGS)

test-slow: .venv/.dev
	$(BIN)/pytest --numprocesses auto --dist worksteal -m slow $(PYTEST_FLAGS)

# Each direct dependency at the lowest version that pyproject.toml allows, in an environment of its own.
test-oldest:
	@$(CHECK_PYTHON)
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet uv
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) --resolution lowest-direct --editable '.[cluster,fpga]'
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) heartpy hypothesis playwright pytest spgl1
	$(OLDEST)/bin/pytest $(QUICK_TESTS) $(PYTEST_FLAGS)

# Installs only uv. Each pin must have a wheel for both ends of the range, but for two that are plain Python.
resolve: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint versions.txt uv
	for version in $(FIRST_PYTHON).0 $(LAST_PYTHON); do \
	    $(BIN)/uv pip compile --quiet --system-certs --python $(BIN)/python --python-version $$version \
	        --only-binary :all: --no-binary pyverilator-mm --no-binary cocotbext-wishbone \
	        --constraint versions.txt --extra dev pyproject.toml >/dev/null || exit; \
	done

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.dev
	$(BIN)/python -m mkdocs build --strict

bench: .venv/.dev
	$(BIN)/python -m bench $(ONLY)

prove: .venv/.dev
	$(BIN)/pytest --numprocesses auto --dist worksteal -m proof $(PYTEST_FLAGS)

regress: .venv/.dev
	$(BIN)/python -m bench.verification.databases $(ONLY)

train: .venv/.dev
	for part in $(or $(ONLY),rate rhythm); do $(BIN)/python -m bench.training $$part || exit; done

mutate: .venv/.dev
	$(BIN)/python -m bench.verification.mutate $(if $(SEED),--seed $(SEED)) $(ONLY)

coverage: .venv/.dev
	$(BIN)/python -m bench.verification.coverage $(ONLY)

bitstreams: .venv/.dev
	$(BIN)/pulsegate build icebreaker -o build/icebreaker
	$(BIN)/pulsegate build ulx3s -o build/ulx3s
	$(BIN)/pulsegate build icebreaker --adc ad7476a --display dvi -o build/icebreaker-dvi
	$(BIN)/pulsegate build ulx3s --adc onboard --display dvi -o build/ulx3s-dvi
	$(BIN)/pulsegate build tang-nano-9k --adc mcp3008 --display dvi -o build/tang-nano-9k
	$(BIN)/pulsegate build icebreaker --design patch --adc mcp3208 --device iCE40UP5K-UWG30 \
	    --constraints constraints/uwg30-patch.pcf -o build/patch

clean:
	rm -rf build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	@$(CHECK_PYTHON)
	$(PYTHON) -m venv .venv

# The demo needs neither the test tools nor the FPGA tools, which are large.
.venv/.base: pyproject.toml versions.txt | $(BIN)/python
	@echo "Installing Pulsegate into .venv"
	$(INSTALL) .
	@touch $@

.venv/.dev: pyproject.toml versions.txt | $(BIN)/python
	@echo "Installing Pulsegate and its development tools into .venv"
	$(INSTALL) '.[dev]'
	@# Only its recordings of gestures are used, and its own pins conflict with ours.
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target .venv/datasets aeon==1.6.0
	@touch $@ .venv/.base
