"""The exact transition of dy = A y dt + σ dW over a time t: y -> Φ y + a Gaussian of covariance C.

Φ = exp(A t), and C is the integral of Φ 2Σ Φᵀ. Up to a short step they are Taylor series. Doubling
that step gives a ladder, and any time is a sum of rungs, by its binary digits, and of a short rest.
Nothing needs eigenvectors or a stationary state, so a defective or unstable A is like any other.
The formula C = R - Φ R Φᵀ would lose every digit at small t.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from slowfold._base.memory import require_memory
from slowfold._base.progress import progress
from slowfold._base.types import Array
from slowfold._core.stepping import compose

# The step is at most 2^-6 of the fastest time, so eight terms give every digit. The other terms
# serve the smallest entries, such as a position's variance, whose series starts at t³.
_SHORT_STEP_BITS = 6
_TERMS = 16
_BATCH_PRODUCTS = 1 << 19  # multiplications for each binary digit, between checks for Ctrl-C
_LARGEST_COMPILED = 12  # variables; past that BLAS is quicker than plain loops


class ShortStep:
    """The series of Φ - I and of C, in powers of t/`length`. The drift should be balanced."""

    def __init__(self, drift: Array, diffusion: Array, length: float) -> None:
        self.length, step = length, drift * length
        changes, covariances = [step], [2 * length * diffusion]
        for power in range(2, _TERMS + 1):
            changes.append(step @ changes[-1] / power)
            half = step @ covariances[-1] / power
            covariances.append(half + half.T)
        self._series = np.array(changes), np.array(covariances)

    def part(self, t: Array) -> tuple[Array, Array]:
        """Φ - I and C at times up to `length`."""
        powers = (t[:, np.newaxis] / self.length) ** np.arange(1, _TERMS + 1)
        change, covariance = (np.tensordot(powers, terms, 1) for terms in self._series)
        return change, covariance

    def doublings(self) -> Iterator[tuple[Array, Array]]:
        """Φ and C over `length`, twice that, four times, and so on.

        In a stiff model the slow decay is a minute departure of Φ's diagonal from 1, which plain
        squaring would round away. So that departure, `change`, is carried beside Φ.
        """
        first, covariance = (terms[::-1].sum(axis=0) for terms in self._series)
        identity = np.eye(len(first))
        propagator, change = identity + first, first.diagonal()
        while True:
            yield propagator, covariance
            whole, across = propagator @ propagator, propagator * (1 - identity)
            change = change * (1 + propagator.diagonal()) + (across * across.T).sum(axis=1)
            near_one = np.abs(change) < 0.5
            change = np.where(near_one, change, whole.diagonal() - 1)
            np.fill_diagonal(whole, np.where(near_one, 1 + change, whole.diagonal()))
            propagator, covariance = whole, covariance + _carried(propagator, covariance)


def short_length(drift: Array) -> float:
    """A power of two."""
    return math.ldexp(1, -math.frexp(np.linalg.norm(drift, 1))[1] - _SHORT_STEP_BITS)


class Ladder:
    """Serves the times up to `longest`."""

    def __init__(self, drift: Array, diffusion: Array, longest: float) -> None:
        self._short = ShortStep(drift, diffusion, short_length(drift))
        self._lowest = math.frexp(self._short.length)[1] - 1
        rungs = []
        for rung in progress(self._short.doublings(), "doubling the step"):
            rungs.append(rung)
            require_memory(4 * len(rungs) * drift.nbytes, "t")
            if len(rungs) + self._lowest >= math.frexp(longest)[1] or not rung[0].any():
                break
        self._rungs = [np.array(matrices) for matrices in zip(*rungs, strict=True)]

    def at(self, t: Array) -> tuple[Array, Array]:
        """Φ and C at each of the times t >= 0, a 1-D array."""
        size = self._rungs[0].shape[-1]
        propagators, covariances = (np.empty((len(t), size, size)) for _ in range(2))
        follow = compose if size <= _LARGEST_COMPILED else _compose_by_blas
        batch = max(1, _BATCH_PRODUCTS // size**3)
        for first in progress(range(0, len(t), batch), "transitions"):
            part = slice(first, first + batch)
            rest = np.fmod(t[part], self._short.length)
            change, covariances[part] = self._short.part(rest)
            propagators[part] = np.eye(size) + change
            whole, (maps, spreads) = t[part] - rest, self._rungs
            follow(whole, self._lowest, maps, spreads, propagators[part], covariances[part])
        return propagators, covariances


def _compose_by_blas(
    t: Array,
    lowest: int,
    rung_propagators: Array,
    rung_covariances: Array,
    propagators: Array,
    covariances: Array,
) -> None:
    """As `compose`."""
    rest = t.copy()
    while (left := np.flatnonzero(rest)).size:
        places = np.frexp(rest[left])[1] - 1
        rest[left] -= np.ldexp(1.0, places)
        rungs = np.minimum(places - lowest, len(rung_propagators) - 1)
        maps = rung_propagators[rungs]
        propagators[left] = maps @ propagators[left]
        covariances[left] = rung_covariances[rungs] + _carried(maps, covariances[left])


def _carried(propagator: Array, covariance: Array) -> Array:
    """Φ C Φᵀ, exactly symmetric."""
    product = propagator @ covariance @ transposed(propagator)
    return np.asarray(0.5 * product + 0.5 * transposed(product))


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def diagonal(matrices: Array) -> Array:
    return matrices.diagonal(axis1=-2, axis2=-1)
