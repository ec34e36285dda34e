"""Writing a scan's table as CSV, with numbers that read back exactly."""

import io

import numpy as np

import slowfold as sf
from slowfold._cli._scan import _columns
from slowfold._cli._tables import CsvWriter

ROWS = 1 << 14


def test_csv(race):
    pair = sf.Oscillators(omega=("0.3", "0.4"), gamma=("1", "1.2"))
    columns = _columns(pair, "x1,v1", np.linspace(0, pair.critical_coupling(), ROWS))
    table = np.column_stack(list(columns.values()))
    race(
        f"a CSV row of {len(columns)} columns",
        lambda: CsvWriter(io.BytesIO().write, ROWS).append(columns),
        lambda: np.savetxt(io.BytesIO(), table, "%.17g", ","),
        peer_name="numpy.savetxt",
        count=ROWS,
    )
