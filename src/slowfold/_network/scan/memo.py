"""The rows of points that were slow, for a scan that is asked for again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slowfold._base.types import Array
from slowfold._core.lookup import Lookup

_MOST_BYTES = 4 << 20


class Memo:
    """It never changes, so threads can share it."""

    def __init__(
        self, old: Memo | None, k: Array, arrays: Sequence[Array | None], rows: Array
    ) -> None:
        """These rows, and as many of the old ones as there is room for."""
        given = [k, *(x for x in arrays if x is not None)]
        room = _MOST_BYTES // sum(x[:1].nbytes for x in given)
        rows = rows[np.unique(k[rows], return_index=True)[1]]
        columns = [x[rows[:room]] for x in given]
        if old and len(old.columns[0]) + len(rows) <= room:
            columns = list(map(np.concatenate, zip(old.columns, columns, strict=True)))
        order = np.unique(columns[0], return_index=True)[1]
        self.columns: list[Array] = [x[order] for x in columns]
        self._lookup = Lookup(self.columns[0])

    def recall(self, k: Array, arrays: Sequence[Array | None], done: Array) -> bool:
        """Fills what it can of the rows that are not `done`, and returns whether now all are."""
        targets = (x for x in arrays if x is not None)
        return self._lookup.fill(k, done, self.columns[1:], targets)
