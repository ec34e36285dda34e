# Each target builds the package into a virtual environment of its own, .venv-NAME.
PYTHON ?= python3
SOURCES := pyproject.toml CMakeLists.txt $(shell find src csrc -name __pycache__ -prune -o -type f -print)

.PHONY: demo test bench stress lint sanitize check-sdist check-aarch64 clean

demo: .venv-demo/installed
	.venv-demo/bin/slowfold scan

test: .venv-test/installed
	.venv-test/bin/python -m pytest $(ARGS)

bench: .venv-bench/installed
	OPENBLAS_NUM_THREADS=1 .venv-bench/bin/python -m pytest bench -q --benchmark-quiet $(ARGS)

stress: .venv-test/installed
	PYTHONPATH=tests .venv-test/bin/python bench/stress.py $(ARGS)

lint: .venv-lint/installed
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	PATH="$(CURDIR)/.venv-lint/bin:$$PATH" cython-lint src  # it runs pycodestyle by name
	.venv-lint/bin/mypy

# Python itself is not instrumented, so the runtime is preloaded; matplotlib throws from C++.
sanitize: .venv-sanitize/installed
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so.6)" \
	ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc \
	.venv-sanitize/bin/python -m pytest --capture=sys $(ARGS)

check-sdist: .venv-lint/installed
	.ci/check-sdist .venv-lint/bin/python

check-aarch64:
	.ci/check-aarch64 $(PYTHON)

clean:
	rm -rf .venv-* build dist

INSTALL_demo = .
INSTALL_test = '.[test]'
INSTALL_bench = '.[bench]'
INSTALL_lint = '.[lint]' -Ccmake.define.SLOWFOLD_WERROR=ON
INSTALL_sanitize = '.[test]' -Ccmake.define.SLOWFOLD_SANITIZE=ON -Ccmake.define.CMAKE_C_COMPILER=gcc \
	-Cinstall.strip=false

.venv-%/installed: $(SOURCES)
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet $(INSTALL_$*)
	@touch $@
