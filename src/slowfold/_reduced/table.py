"""The arrays of a reduction."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from slowfold._base.memory import OBJECT_BYTES, require_memory
from slowfold._base.types import Array

from .request import Request


@dataclass(frozen=True)
class Coefficients:
    """Each has the shape of k, then its own axes. What is None will be found from the model."""

    valid: Array
    realizable: Array
    closure: Array
    drift: Array
    diffusion: Array
    covariance: Array | None = None
    eigenvalues: Array | None = None


class Table:
    """The same with k flattened, while they are being filled."""

    def __init__(self, size: int, request: Request) -> None:
        selection = request.selection
        dtype = object if request.digits else complex if request.continuation else float
        square = size, len(selection.keep), len(selection.keep)
        each = OBJECT_BYTES if request.digits else np.dtype(dtype).itemsize
        require_memory(size * each * request.entries, "k")
        self.valid = np.empty(size, bool)
        self.realizable = np.empty(size, bool)
        self.closure = np.empty((size, len(selection.eliminated), len(selection.keep)), dtype)
        self.drift = self.closure if selection.closure_is_drift else np.empty(square, dtype)
        self.diffusion = np.empty(square, dtype)
        if request.noise == "projected":  # whose covariance is not the full model's
            self.covariance = np.empty(square, dtype)

    def put(self, where: Any, row: dict[str, Any]) -> None:
        for name, value in row.items():
            getattr(self, name)[where] = value

    def shaped(self, shape: tuple[int, ...]) -> Coefficients:
        if len(shape) == 1:
            return Coefficients(**vars(self))
        arrays = vars(self).items()
        return Coefficients(**{name: x.reshape(shape + x.shape[1:]) for name, x in arrays})
