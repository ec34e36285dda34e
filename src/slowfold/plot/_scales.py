"""How values are laid along an axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._arguments import Array

_LINEAR_WIDTH = 10 / 9  # in decades, of matplotlib's "symlog" from 0 to its threshold


@dataclass(frozen=True)
class Scale:
    """One of matplotlib's scales. "symlog" is linear up to `threshold`, and serves either sign."""

    name: str
    threshold: float = 0.0

    def position(self, values: Array) -> Array:
        if self.name == "linear":
            return values
        if self.name == "log":
            return np.asarray(np.log10(values))
        size = abs(values) / self.threshold
        far = _LINEAR_WIDTH + np.log10(np.maximum(size, 1))
        return np.asarray(np.sign(values) * np.where(size < 1, _LINEAR_WIDTH * size, far))

    def value(self, positions: Array) -> Array:
        if self.name == "linear":
            return positions
        if self.name == "log":
            return 10.0**positions
        beyond = abs(positions) - _LINEAR_WIDTH
        size = np.where(beyond < 0, abs(positions) / _LINEAR_WIDTH, 10.0**beyond)
        return np.asarray(np.sign(positions) * size * self.threshold)

    def between(self, first: Array, last: Array, fraction: Array) -> Array:
        """The values that far along a straight line on this scale."""
        return self.value((1 - fraction) * self.position(first) + fraction * self.position(last))


LINEAR, LOG = Scale("linear"), Scale("log")
