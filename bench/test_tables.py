"""Writing a scan's table as CSV, with numbers that read back exactly."""

import io

import numpy as np

from named_models import EXACT_PAIR
from slowfold._cli.tables import CsvWriter

ROWS = 1 << 14


def test_csv(race):
    columns = EXACT_PAIR.reduce(
        np.linspace(0, EXACT_PAIR.critical_coupling(), ROWS), "x1,v1"
    ).columns()
    table = np.column_stack(list(columns.values()))
    race(
        f"a CSV row of {len(columns)} columns",
        lambda: CsvWriter(io.BytesIO().write, ROWS).append(columns),
        lambda: np.savetxt(io.BytesIO(), table, "%.17g", ","),
        peer_name="numpy.savetxt",
        count=ROWS,
    )
