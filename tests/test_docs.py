"""Runs every example in the README, the docs and the docstrings.

A `text` block straight after a `python` block is what that code prints.
"""

import doctest
import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import slowfold

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    module.name
    for module in pkgutil.walk_packages(slowfold.__path__, "slowfold.")
    if not module.name.endswith("__main__")
]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$(?:\s*^```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL)
OPTIONS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def assert_printed(printed, shown):
    assert doctest.OutputChecker().check_output(shown, printed, OPTIONS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capsys):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "example"}
    blocks = BLOCK.findall(text)
    if '__name__ == "__main__"' in text:  # it starts processes, so it must be a script
        script = "\n".join(code for language, code, _ in blocks if language == "python")
        Path("example.py").write_text(script, encoding="utf-8")
        subprocess.run([sys.executable, "example.py"], check=True)
        blocks = [block for block in blocks if block[0] != "python"]
    for language, code, shown in blocks:
        if language == "python":
            capsys.readouterr()
            exec(compile(code, page.name, "exec"), names)
            if shown:
                assert_printed(capsys.readouterr().out, shown)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            assert (
                not doctest.DocTestRunner(optionflags=OPTIONS).run(test, clear_globs=False).failed
            )
            names = test.globs
        elif language == "sh":
            for line in re.findall(r"^slowfold .*", code.replace("\\\n", " "), re.MULTILINE):
                subprocess.run(f"'{sys.executable}' -m {line}", shell=True, check=True)
    for target in re.findall(r"\]\((?!http)([^)#\s]+)", BLOCK.sub("", text)):
        assert (page.parent / target).exists(), target


def test_docstrings():
    runner, tests = doctest.DocTestRunner(optionflags=OPTIONS), {}
    for module in map(importlib.import_module, MODULES):
        # A public name claims a public module, so doctest's own search would pass it by.
        for name, thing in vars(module).items():
            if str(getattr(thing, "__module__", "")).startswith("slowfold"):
                found = doctest.DocTestFinder().find(
                    thing, name, False, vars(slowfold) | vars(module)
                )
                tests |= {test.docstring: test for test in found if test.examples}
    assert len(tests) >= 10
    assert not any(runner.run(test).failed for test in tests.values())
