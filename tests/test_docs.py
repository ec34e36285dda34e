"""Runs every example in the README, the docs and the docstrings.

A `text` block straight after Python code or a `slowfold` command is what that prints.
"""

import doctest
import importlib
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib
import mpmath
import pytest
from matplotlib import pyplot

import slowfold
from slowfold._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    module.name
    for module in pkgutil.walk_packages(slowfold.__path__, "slowfold.")
    if not module.name.endswith("__main__")
]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$(?:\s*^```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL)
LINK = re.compile(r'(?:\]\(|src=")(?!http)([^)"#\s]*)#?([^)"\s]*)')
OPTIONS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    with mpmath.workprec(mpmath.mp.prec):  # which puts back what a page sets
        yield
    pyplot.close("all")


def commands(code):
    return re.findall(r"^slowfold (.*)", code.replace("\\\n", " "), re.MULTILINE)


@each_page
def test_page(page, capfd):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, code, shown in BLOCK.findall(text):
        capfd.readouterr()
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            runner = doctest.DocTestRunner(optionflags=OPTIONS)
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs
        elif language == "sh":
            for line in commands(code):
                if not line.startswith("figures"):  # slow, and tests/plot draws them
                    assert main(shlex.split(line, comments=True)) == 0, line
        if shown and (language == "python" or commands(code)):
            printed = capfd.readouterr().out
            assert doctest.OutputChecker().check_output(shown, printed, OPTIONS), printed


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


@each_page
def test_links(page):
    for name, anchor in LINK.findall(prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], name


@pytest.mark.stress
@each_page
def test_page_as_a_script_and_in_a_shell(page):
    """The processes that a script starts import it again, which only a real script shows."""
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    script = "\n".join(code for language, code, _ in blocks if language == "python")
    if '__name__ == "__main__"' in script:
        Path("example.py").write_text(script, encoding="utf-8")
        subprocess.run([sys.executable, "example.py"], check=True)
    for line in commands("".join(code for language, code, _ in blocks if language == "sh")):
        subprocess.run(f"'{sys.executable}' -m slowfold {line}", shell=True, check=True)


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
