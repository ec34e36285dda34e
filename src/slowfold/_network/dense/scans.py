"""The engine's calls over arrays of k: doubles, or with `digits` Fractions."""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

import numpy as np

from slowfold._base import inputs
from slowfold._base.chunks import doubles, each_chunk
from slowfold._base.memory import allocate
from slowfold._base.progress import progress
from slowfold._base.types import Array, Order
from slowfold._core.ordering import sort_slowest
from slowfold._exact.rounding import not_a_number
from slowfold._network.system import System
from slowfold._reduced.model import Model
from slowfold._reduced.request import Request
from slowfold._reduced.selection import is_velocity
from slowfold._reduced.table import Coefficients, Table

from .digits import precise_eigenvalues_at
from .errors import Unsettled, least_precision
from .point import Point
from .reduction import reduction_at, suggestion_at
from .spectrum import eigenvalues_at
from .stationary import covariance_at, has_noise
from .vectors import points_at_once, vectors_of

Result = TypeVar("Result")

_SLOW_SIZE = 500  # past so many variables, one point takes a second or more
_POINTS_AT_ONCE = 1024


def _at(system: System, k: float | Fraction, compute: Callable[[Point], Result]) -> Result:
    if k and not sys.float_info.min * sys.float_info.epsilon <= k <= sys.float_info.max:
        raise ValueError("past 32 variables, k must be within the range of float64")
    try:
        with np.errstate(all="ignore"):  # an overflow or a NaN fails a bound
            return compute(Point(system, k))
    except Unsettled as error:
        raise Unsettled(
            f"the result at k = {float(k)!r} cannot be certified: {error}. Another k may work, "
            "and a network of up to 32 variables is solved exactly at every k"
        ) from None


def _each_point(
    system: System,
    k: Array,
    compute: Callable[[Point], Result],
    store: Callable[[int, Result], None],
    workers: int = 1,
) -> None:
    def work(first: int, part: slice) -> Result:
        coupling = k.flat[first + part.start]
        return _at(system, coupling if k.dtype == object else float(coupling), compute)

    def finish(first: int, part: slice, result: Result) -> None:
        store(first + part.start, result)
        next(ticks, None)

    with closing(_ticks(k.size, system.size > _SLOW_SIZE)) as ticks:
        next(ticks, None)
        for first in range(0, k.size, _POINTS_AT_ONCE):
            count = min(_POINTS_AT_ONCE, k.size - first)
            each_chunk(partial(work, first), partial(finish, first), count, workers, chunk=1)


def _ticks(count: int, at_once: bool) -> Generator[int, None, None]:
    yield from progress(range(count), "couplings", at_once)


def eigenvalues(system: System, k: Array, out: Array, workers: int = 1) -> None:
    """Fills `out`, of shape (*k.shape, size), in slowest order."""
    rows = out.reshape(-1, system.size)

    def store(index: int, values: Array) -> None:
        rows[index] = values
        sort_slowest(rows[index : index + 1])

    _each_point(system, k, eigenvalues_at, store, workers)


def eigenvalue_table(system: System, k: Array, digits: int) -> Array:
    """The same as mpmath's numbers."""
    least_precision(digits)
    rows = allocate((k.size, system.size), object, "k")
    _each_point(system, k, partial(precise_eigenvalues_at, digits=digits), rows.__setitem__)
    return rows.reshape(*k.shape, system.size)


def eigenvectors(model: Model, k: Array, order: Order) -> Array:
    """Unit columns, in the order of the model's eigenvalues. This serves any size."""
    size, step = len(model.variables), points_at_once(len(model.variables))
    model.eigenvalues(np.empty(0), order=order)  # refuses an order that is not served
    out = allocate((k.size, size, size), complex, "k")
    velocities = np.array(list(map(is_velocity, model.variables)))
    for start in progress(range(0, k.size, step), "eigenvectors", size > _SLOW_SIZE):
        part = slice(start, start + step)
        couplings = doubles(k, part)
        values = model.eigenvalues(couplings, order=order)
        out[part] = vectors_of(model.matrix(couplings), values, velocities)
    return out.reshape(*k.shape, size, size)


def covariance(
    system: System, k: Array, variables: Sequence[int], digits: int | None = None
) -> Array:
    """The stationary covariance of these variables, or NaN."""
    least_precision(digits)
    out = allocate((k.size, len(variables), len(variables)), object if digits else float, "k")

    def store(index: int, found: Array | None) -> None:
        out[index] = not_a_number(digits, False) if found is None else found

    compute = partial(covariance_at, variables=np.array(variables), digits=digits)
    _each_point(system, k, compute, store)
    return out.reshape(*k.shape, *out.shape[1:])


def reduce(system: System, k: Array, request: Request, workers: int = 1) -> Coefficients:
    """For modes="slowest". The noises that drive a velocity alone get the paper's diffusion."""
    kept, digits, projected = request.selection.kept, request.digits, request.noise == "projected"
    least_precision(digits)
    table = Table(k.size, request)
    values = allocate((k.size, len(kept)), complex, "k")
    blank: dict[str, Any] = dict.fromkeys(("valid", "realizable"), False)
    matrices = ("closure", "drift", "diffusion", "covariance")[: 4 if projected else 3]
    blank |= dict.fromkeys(matrices, not_a_number(digits, False))

    def store(index: int, found: dict[str, Any]) -> None:
        table.put(index, {name: found.get(name, otherwise) for name, otherwise in blank.items()})
        values[index] = found.get("eigenvalues", 0)

    compute = partial(reduction_at, kept=kept, projected=projected, digits=digits)
    _each_point(system, k, compute, store, workers)
    found = table.shaped(k.shape)
    return found if digits else replace(found, eigenvalues=values.reshape(*k.shape, len(kept)))


def suggest(system: System, k: float, count: int) -> tuple[str, ...]:
    """The `count` positions that best determine the slowest `count` modes, in state order."""
    if system.size == 1:
        raise ValueError("a network of one variable has no reduction, so no count works")
    count = inputs.integer(count, "count", 1, min(system.beads, system.size - 1))
    kept = _at(system, k, partial(suggestion_at, count=count))
    return tuple(system.variables[index] for index in kept)


def is_realizable(system: System, k: Array) -> Array:
    """Whether B is positive semidefinite at each k."""
    found = np.empty(k.size, bool)
    _each_point(system, k, has_noise, found.__setitem__)
    return found.reshape(k.shape)
