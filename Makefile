PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run install test lint test-slow test-slurm test-install test-conda test-r test-mutations simulate synthetic \
	benchmark benchmark-scaling benchmark-fdr benchmark-memory benchmark-report benchmark-mashr \
	benchmark-replication benchmark-phenotypes

run: install
	$(BIN)/tissuewise run --cores $(CORES)

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal --quiet -m "not slow"

# The quick simulations, and other tests that take many seconds each.
test-slow: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal --quiet -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/snakemake --lint

# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
test-slurm: .venv/installed-dev
	tests/slurm/with_cluster.sh $(BIN)/pytest --quiet tests/slurm/test_slurm.py

# Installs the committed code into a new environment, and runs every command of the manual.
test-install: .venv/installed-dev
	$(BIN)/pytest --quiet tests/install/test_install.py

# Needs conda on PATH, and conda-forge.
test-conda: .venv/installed-dev
	$(BIN)/pytest --quiet tests/install/test_conda.py

# Needs R with mashr, coloc and susieR. RSCRIPT names its Rscript, if that is not on PATH.
# conda-forge builds them for different versions of R: ARGS="-k mashr" or "-k coloc" runs one.
test-r: .venv/installed-dev
	$(BIN)/pytest --quiet tests/in_r/test_in_r.py $(ARGS)

# Makes one wrong edit at a time. ARGS takes parts of paths, such as tails.py, and --again.
test-mutations: .venv/installed-mutations
	PYTHONPATH=tests OMP_NUM_THREADS=1 $(BIN)/python -m mutations $(ARGS)

simulate synthetic: install
	$(BIN)/snakemake --cores $(CORES) $@

benchmark: .venv/installed-benchmark
	PYTHONPATH=tests $(BIN)/python -m benchmarks.layouts $(ARGS)

benchmark-scaling: install
	PYTHONPATH=tests $(BIN)/python -m benchmarks.scaling $(ARGS)

benchmark-fdr: install
	PYTHONPATH=tests $(BIN)/python -m benchmarks.fdr $(ARGS)

benchmark-memory: install
	PYTHONPATH=tests $(BIN)/python -m benchmarks.memory $(ARGS)

# Needs R with mashr, such as conda-forge's r-mashr.
benchmark-mashr: .venv/installed-dev
	PYTHONPATH=tests $(BIN)/python -m benchmarks.mashr $(ARGS)

# Real studies, judged by replication. ARGS takes other studies' paths, and --rscript for mashr.
benchmark-replication: install
	PYTHONPATH=tests $(BIN)/python -m benchmarks.replication $(ARGS)

benchmark-phenotypes: install
	PYTHONPATH=tests $(BIN)/python -m benchmarks.phenotypes $(ARGS)

benchmark-report: .venv/installed-dev
	PYTHONPATH=tests $(BIN)/python -m benchmarks.large_report

.venv/installed: envs/requirements.txt pyproject.toml $(wildcard scripts/tissuewise/native/*.[ch])
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(PIP) --no-deps --requirement envs/requirements.txt
	$(PIP) --no-deps --editable .
	$(BIN)/python -m compileall -q scripts/tissuewise
	touch $@

.venv/installed-dev: .venv/installed envs/requirements-dev.txt
	$(PIP) --no-deps --requirement envs/requirements-dev.txt
	touch $@

.venv/installed-benchmark: .venv/installed envs/requirements-benchmark.txt
	$(PIP) --no-deps --requirement envs/requirements-benchmark.txt
	touch $@

.venv/installed-mutations: .venv/installed-dev envs/requirements-mutations.txt
	$(PIP) --no-deps --requirement envs/requirements-mutations.txt
	touch $@
