import os
import shlex

import pytest

from slowfold._cli import main


@pytest.fixture(autouse=True)
def empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capfd):
    """Runs a command that must succeed, and returns its standard output and error."""

    def run(line):
        status = main(shlex.split(line))
        printed = capfd.readouterr()
        assert status == 0, printed.err
        return printed

    return run


@pytest.fixture
def refusal(capfd):
    """Runs a command that must be refused, and returns its one line."""

    def refusal(line):
        before = sorted(os.listdir())
        assert main(shlex.split(line)) == 2
        out, err = capfd.readouterr()
        assert out == ""
        assert len(err.splitlines()) == 1
        assert sorted(os.listdir()) == before
        return err

    return refusal
