"""Tables are the same after another library has switched on flush-to-zero."""

import numpy as np
import pytest

from floating_point import flushing, needs_x86
from slowfold._core import csv_text

pytestmark = needs_x86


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
