"""The reduced model that follows from a closure given as a polynomial in k."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _inputs, _matrices, _modes, _pointwise
from ._arithmetic import Doubles, arithmetic_for
from ._inputs import Array
from ._precise.closures import state_matrix
from ._precise.polynomials import dyadic
from ._reduction import Reduction
from ._selection import STATE, Selection, is_velocity

if TYPE_CHECKING:
    from ._oscillators import Oscillators

_BLOCK = 1 << 12  # points whose partial sums stay in the cache


def reduction(
    model: Oscillators, selection: Selection, coefficients: Array, k: Any, digits: int | None
) -> Reduction:
    arithmetic = arithmetic_for(digits)
    if digits is None:
        exact_k = k = np.array(_inputs.couplings(k), float, order="C")
    else:
        exact_k = _inputs.exact_couplings(k)
        k = _pointwise.fill(partial(_pointwise.rounded, digits=digits), exact_k, ())
    points = exact_k.ravel()
    kept, eliminated = list(selection.kept), list(selection.eliminated)

    with np.errstate(all="ignore"):  # a sum that overflows is reported by `valid`
        closure = _horner(arithmetic.load(coefficients), arithmetic.load(points))
        rows = _kept_rows(model, kept, points, arithmetic, digits)
        drift = rows[:, :, kept] + rows[:, :, eliminated] @ closure
        product = drift @ arithmetic.load(_covariance(model, points, selection.kept, digits))
        diffusion = 0 - (product + product.swapaxes(1, 2)) / 2
        uncoupled = np.asarray(points == 0, bool)
        diffusion[uncoupled] *= np.eye(len(kept), dtype=int)  # which rounding would blur
        fields = {"closure": closure, "drift": drift, "diffusion": diffusion}
        valid = np.all([arithmetic.is_finite(x).all(axis=(1, 2)) for x in fields.values()], axis=0)
        realizable = valid & (uncoupled | _has_real_noise(diffusion, arithmetic))

    stored = {
        name: arithmetic.store(x, valid, False).reshape(k.shape + x.shape[1:])
        for name, x in fields.items()
    }
    return Reduction(
        k=k,
        keep=selection.keep,
        modes=selection.modes,
        valid=valid.reshape(k.shape),
        realizable=realizable.reshape(k.shape),
        **stored,
        _model=model,
        _digits=digits,
        _truncated=True,
        _why_invalid="the truncated series overflows doubles",
        _make_covariance=partial(_covariance, model, exact_k, selection.kept, digits),
        _make_eigenvalues=partial(_eigenvalues, model, selection, exact_k, stored["drift"], digits),
    )


def _horner(coefficients: Array, k: Array) -> Array:
    total = np.empty((len(k), *coefficients.shape[1:]), coefficients.dtype)
    for start in range(0, len(k), _BLOCK):
        part = k[start : start + _BLOCK]
        partial_sum = np.repeat(coefficients[-1, ..., np.newaxis], len(part), axis=-1)
        for coefficient in coefficients[-2::-1]:
            partial_sum *= part
            partial_sum += coefficient[..., np.newaxis]
        total[start : start + _BLOCK] = np.moveaxis(partial_sum, -1, 0)
    return total


def _kept_rows(
    model: Oscillators, kept: list[int], k: Array, arithmetic: Doubles, digits: int | None
) -> Array:
    """Those rows of Q(k), in the user's units."""
    beads = model._beads
    rates = [int(is_velocity(name)) for name in STATE]
    units = np.array([[dyadic(1, beads.scale * (1 + i - j)) for j in rates] for i in rates])
    at_zero, at_one = (units * state_matrix(beads, beads.rescaled(Fraction(x))) for x in (0, 1))
    base, slope = (
        arithmetic.load(rows[kept].astype(object if digits else float))
        for rows in (at_zero, at_one - at_zero)
    )
    return np.asarray(base + slope * arithmetic.load(k)[:, np.newaxis, np.newaxis])


def _covariance(model: Oscillators, k: Array, kept: tuple[int, ...], digits: int | None) -> Array:
    if digits is None:
        return _matrices.covariance(model._beads, k, kept)
    return _pointwise.covariance_table(model._atlas, k, kept, digits)


def _has_real_noise(diffusion: Array, arithmetic: Doubles) -> Array:
    """At k > 0. A position with its velocity has Σ11 = 0 and Σ12 ≠ 0 there, however small."""
    first, last, across = diffusion[:, 0, 0], diffusion[:, -1, -1], diffusion[:, 0, -1]
    return np.asarray((first > 0) & (arithmetic.divide(across, first) * across <= last), bool)


def _eigenvalues(
    model: Oscillators, selection: Selection, k: Array, drift: Array, digits: int | None
) -> Array:
    """Those of the truncated drift, each in the place of the exact branch that it approximates."""
    arithmetic, size = arithmetic_for(digits), len(selection.keep)
    drift = arithmetic.load(drift).reshape(-1, size, size)
    with np.errstate(all="ignore"):
        if size == 1:
            values = drift[:, 0]
        else:
            exact = model.eigenvalues(k.ravel(), digits=digits).take(selection.branches, axis=-1)
            gap = _modes.half_gap(drift, arithmetic.load(exact), arithmetic)
            values = _modes.eigenvalues(drift, gap, arithmetic)
    return arithmetic.store(values, True, True).reshape(*k.shape, size)
