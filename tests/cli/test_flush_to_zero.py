"""Tables are the same after another library has switched on flush-to-zero."""

import ctypes
import platform
from contextlib import contextmanager

import numpy as np
import pytest

from slowfold._core import csv_text

pytestmark = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="fenv_t's layout"
)


@contextmanager
def flushing():
    libm, environment = ctypes.CDLL(None), (ctypes.c_uint32 * 8)()
    libm.fegetenv(environment)
    usual = bytes(environment)
    environment[7] |= 0x8040  # MXCSR: flush results, and read subnormals as zero
    libm.fesetenv(environment)
    try:
        yield
        assert np.float64(1e-300) * 1e-10 == 0, "the caller's setting stays"
    finally:
        libm.fesetenv(usual)


def test_subnormal_text():
    values = np.array([[5e-324, -1e-310, 2.5e-308]])
    with flushing():
        text = csv_text.rows(values, bytes(3))
    assert text == b"5e-324,-1e-310,2.5e-308\n"


@pytest.mark.parametrize("spacing", ["", "--log"])
def test_a_scan_of_subnormal_couplings(run, spacing):
    line = f"scan --k 1e-320 1e-310 --points 3 {spacing} --out -"
    with flushing():
        table = run(line).out
    assert table == run(line).out
    assert [row.split(",")[0] for row in table.split()[1::2]] == ["1e-320", "1e-310"]
