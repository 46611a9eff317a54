PYTHON ?= $(shell command -v python3.11 || echo python3)
CORES ?= 2
STUDY ?= config/config.yaml
BIN = .venv/bin
PIP = $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test test-slurm test-install sweep bench bench-beside schema lock

run: .venv/ready
	$(BIN)/python -m snakemake --cores $(CORES) --configfile "$(STUDY)"

test: .venv/ready-to-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/python -m pytest --quiet --numprocesses $(CORES) --dist worksteal

# Needs root on Debian: it installs Slurm, and starts and stops a cluster of one node.
test-slurm: .venv/ready-to-test
	bash tests/cluster/with_slurm.sh $(BIN)/python -m pytest --quiet tests/cluster/on_slurm.py

test-install: .venv/ready-to-test
	$(BIN)/python -m pytest --quiet tests/install/fresh_install.py -k "$(ONLY)"

sweep: .venv/ready-to-test
	$(BIN)/python -m pytest --quiet -m sweep tests/formats/test_public_cases.py

bench: .venv/ready-to-test .venv-pypsa/ready
	$(BIN)/python -m benchmarks.run $(ONLY)

# For example: make bench-beside STUDY=config/polish.yaml OPTIONS="with_cvsr --commit HEAD~3"
bench-beside: .venv/ready-to-test
	$(BIN)/python -m benchmarks.beside "$(STUDY)" $(OPTIONS)

schema: .venv/ready
	$(BIN)/python -m linewright.study.schema > config/study.schema.json

lock:
	$(PYTHON) .ci/lock.py

.venv/ready: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) --requirement requirements.txt
	$(PIP) --no-deps --editable .
	touch $@

.venv/ready-to-test: .venv/ready requirements-test.txt
	$(PIP) --requirement requirements-test.txt
	touch $@

# PyPSA needs a later pandas than pandapower allows.
.venv-pypsa/ready: benchmarks/requirements-pypsa.txt
	$(PYTHON) -m venv .venv-pypsa
	.venv-pypsa/bin/python -m pip install --quiet --requirement $<
	touch $@
