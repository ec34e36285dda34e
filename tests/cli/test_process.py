"""The command as a process: signals, pipes, terminals, a full disk and memory."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

SCAN = "scan --points 1e15"
MAP = "map --vary omega2 0.05 0.8 --vary gamma2 0.5 2.5 --points 1e7"


@pytest.fixture(autouse=True)
def directory_with_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old.csv").write_text("precious")


def assert_nothing_changed():
    assert os.listdir() == ["old.csv"]
    assert Path("old.csv").read_text() == "precious"


@contextmanager
def started(line, first="pass", **settings):
    """`python -m slowfold`, after the Python statements in `first`."""
    script = (
        f"import resource, runpy, signal; {first}; runpy.run_module('slowfold', {{}}, '__main__')"
    )
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
    with subprocess.Popen([sys.executable, "-c", script, *line.split()], **settings) as process:
        try:
            yield process
        finally:
            process.kill()


def finished(line, first="pass", **settings):
    with started(line, first, **settings) as process:
        out, err = process.communicate(timeout=60)
        return process.returncode, out, err


def wait_for_draft(process, size=1):
    """Until the draft has this many bytes; returns how many."""
    deadline = time.monotonic() + 60
    while (found := max((p.stat().st_size for p in Path().glob(".*.part")), default=0)) < size:
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


@pytest.mark.parametrize(
    ("line", "stop"),
    [
        (f"{SCAN} --out old.csv", signal.SIGINT),
        (f"{SCAN} --out new.csv", signal.SIGHUP),
        (f"{MAP} --out old.csv", signal.SIGTERM),
    ],
)
def test_a_signal_leaves_no_trace(line, stop):
    # The tests themselves may be running under nohup, or in the background.
    with started(line, f"signal.signal({stop:d}, signal.SIG_DFL)") as process:
        wait_for_draft(process)
        process.send_signal(stop)
        assert process.communicate(timeout=60) == ("", "")
        assert process.returncode == -stop
    assert_nothing_changed()


def test_nohup_is_respected():
    with started(
        f"{SCAN} --out old.csv", "signal.signal(signal.SIGHUP, signal.SIG_IGN)"
    ) as process:
        size = wait_for_draft(process)
        process.send_signal(signal.SIGHUP)
        wait_for_draft(process, size + 3_000_000)
        process.terminate()
        assert process.wait(60) == -signal.SIGTERM


@pytest.mark.parametrize("line", [f"{SCAN} --out old.csv", f"{MAP} --out new.npy"])
def test_a_full_disk_leaves_no_trace(line):
    status, out, err = finished(line, "resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))")
    assert (status, out) == (1, "")
    assert err == f"slowfold: error: cannot write {line.split()[-1]!r}: File too large\n"
    assert_nothing_changed()


def test_a_full_disk_under_standard_output():
    with open("log", "w") as log:
        limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))"
        status, _, err = finished("critical", limit, stdout=log)
    assert (status, err) == (1, "slowfold: error: cannot write standard output: File too large\n")


@pytest.mark.parametrize("line", [f"{SCAN} --out -", "critical"])
def test_a_closed_pipe_ends_quietly(line):
    reader, writer = os.pipe()
    os.close(reader)
    status, _, err = finished(line, stdout=writer)
    os.close(writer)
    assert (status, err) == (141, "")


def test_standard_output_by_name_is_appended_to():
    with open("old.csv", "a") as log:
        status, _, err = finished("scan --points 3 --out /dev/stdout", stdout=log)
    assert status == 0
    assert "k_c" in err
    assert Path("old.csv").read_text().startswith("preciousk,slow1_re")
    assert len(Path("old.csv").read_text().splitlines()) == 4


def test_a_terminal_gets_a_progress_bar():
    screen, terminal = os.openpty()
    status, out, _ = finished("scan --points 1000 --out new.npy", stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # how Linux says that there is no more
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert status == 0
    assert b"%|" in shown
    assert "%|" not in out


@pytest.mark.parametrize("line", ["--version", "scan --out old.csv"])
def test_an_unknown_kernel_is_a_mistake(line):
    status, out, err = finished(line, env=os.environ | {"SLOWFOLD_KERNEL": "abacus"})
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert "SLOWFOLD_KERNEL" in err
    assert_nothing_changed()


@pytest.mark.parametrize("line", [SCAN, MAP])
def test_rows_arrive_long_before_the_end(line):
    with started(f"{line} --out -") as process:
        header, row = process.stdout.readline(), process.stdout.readline()
        assert header.count(",") == row.count(",") >= 4
        assert process.poll() is None
