"""A reduction as named columns, or as an xarray Dataset. docs/commands.md promises the columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from slowfold._base.types import Array

FLAGS = ["valid", "realizable"]
MATRICES = ["closure", "drift", "covariance", "diffusion"]
OSCILLATOR = ["omega_sq", "friction"]


@dataclass(frozen=True)
class Labelled:
    """A reduction's arrays by name, with the names along their axes."""

    k: Array
    keep: tuple[str, ...]
    eliminated: tuple[str, ...]
    arrays: dict[str, Array]


def ranks(ranking: str, count: int) -> tuple[str, ...]:
    """Names for eigenvalues in that order."""
    return tuple(f"{ranking}{n + 1}" for n in range(count))


def columns(reduction: Labelled, eigenvalues: dict[str, Array]) -> dict[str, Array]:
    table = {"k": reduction.k.ravel()}
    for name, values in eigenvalues.items():
        table |= {f"{name}_re": _part(values, "real"), f"{name}_im": _part(values, "imag")}
    for field, array in reduction.arrays.items():
        if field not in MATRICES:
            table[field] = array.ravel()
            continue
        for i, row in enumerate(reduction.eliminated if field == "closure" else reduction.keep):
            for j, column in enumerate(reduction.keep):
                table[f"{field}_{row}_{column}"] = array[..., i, j].reshape(-1)
    return table


def _part(values: Array, part: str) -> Array:
    if values.dtype == object:  # whose own `real` and `imag` do not look inside
        return np.array([getattr(x, part) for x in values], object)
    return np.asarray(getattr(values, part))


def dataset(reduction: Labelled, eigenvalues: Array, modes: Sequence[str], noise: str) -> Any:
    """A k of several dimensions has the axes k0, k1, …"""
    k = reduction.k
    axes = ("k",) if k.ndim == 1 else tuple(f"k{n}" for n in range(k.ndim))
    own_axes = dict.fromkeys(MATRICES, ("row", "column")) | {"closure": ("eliminated", "column")}
    variables = {name: (axes + own_axes.get(name, ()), x) for name, x in reduction.arrays.items()}
    variables["eigenvalues"] = (*axes, "mode"), eigenvalues
    labels = {"row": reduction.keep, "column": reduction.keep, "eliminated": reduction.eliminated}
    coordinates = {name: list(words) for name, words in (labels | {"mode": modes}).items()}
    xarray = optional("xarray", "to_xarray")
    return xarray.Dataset(variables, {"k": (axes, k), **coordinates}, {"noise": noise})


def optional(package: str, purpose: str) -> Any:
    try:
        return import_module(package)
    except ImportError:
        raise ImportError(f"{purpose} needs {package}: run `pip install {package}`") from None
