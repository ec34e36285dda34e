"""The reduced model that follows from a closure given as a polynomial in k."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from slowfold._base.inputs import Array
from slowfold._exact.arithmetic import Doubles, arithmetic_for
from slowfold._exact.polynomials import dyadic
from slowfold._pair.exact import pointwise
from slowfold._pair.exact.closures import state_matrix
from slowfold._reduced import modes
from slowfold._reduced.reduction import Reduction, reduction_couplings, stationary_covariance
from slowfold._reduced.selection import STATE, Selection, is_velocity

if TYPE_CHECKING:
    from slowfold._pair.oscillators import Oscillators

_BLOCK = 1 << 12  # points whose partial sums stay in the cache


def reduction(
    model: Oscillators,
    selection: Selection,
    coefficients: Array,
    row_sums: Array | None,
    k: Any,
    digits: int | None,
) -> Reduction:
    """`row_sums` are the coefficients', rounded after summing, if both positions are kept."""
    arithmetic = arithmetic_for(digits)
    exact_k, k = reduction_couplings(k, digits)
    coefficients, rows = arithmetic.load(coefficients), _kept_rows(model, selection, digits)
    base, slope = (arithmetic.load(x)[..., np.newaxis] for x in rows)
    kept, eliminated = list(selection.kept), list(selection.eliminated)
    table = pointwise.Table(k.size, pointwise.Request(selection, False, digits))

    # In a block, k runs along the last axis, where NumPy is quickest.
    for start in range(0, k.size, _BLOCK):
        part = slice(start, start + _BLOCK)
        given = exact_k.reshape(-1)[part]
        points, uncoupled = arithmetic.load(given), np.asarray(given == 0, bool)
        covariance = arithmetic.load(stationary_covariance(model, given, selection.kept, digits))
        with np.errstate(all="ignore"):  # a sum that overflows is reported by `valid`
            closure, q = _horner(coefficients, points), base + slope * points
            drift = q[:, kept] + _product(q[:, eliminated], closure)
            stationary = covariance.transpose(1, 2, 0)
            if row_sums is None:
                flux = _product(drift, stationary)
            else:
                # R is R12 everywhere plus a diagonal. At k >> ω², M R would cancel; this does not.
                other = arithmetic.load([[Fraction(w) ** 2] for w in model.omega[::-1]])
                other = other.astype(points.dtype)
                diagonal = stationary.diagonal().T * other / (other + points)
                sums = _horner(arithmetic.load(row_sums), points)
                flux = (sums * stationary[0, 1])[:, np.newaxis] + drift * diagonal
            diffusion = 0 - (flux + flux.swapaxes(0, 1)) / 2
            # At k = 0 it is diagonal, which rounding would blur.
            diffusion[..., uncoupled] *= np.eye(len(kept), dtype=int)[..., np.newaxis]
            matrices = {"closure": closure, "drift": drift, "diffusion": diffusion}
            valid = np.all([arithmetic.is_finite(x).all(axis=(0, 1)) for x in matrices.values()], 0)
            realizable = valid & (uncoupled | _has_real_noise(diffusion, arithmetic))
        table.put(part, {"valid": valid, "realizable": realizable})
        for name, matrix in matrices.items():
            table.put(part, {name: arithmetic.store(matrix.transpose(2, 0, 1), valid, False)})

    fields = table.shaped(k.shape)
    eigenvalues = partial(_eigenvalues, model, selection, exact_k, fields["drift"], digits)
    return Reduction(
        k=k,
        keep=selection.keep,
        modes=selection.modes,
        **fields,
        _model=model,
        _digits=digits,
        _truncated=True,
        _why_invalid="the truncated series overflows doubles",
        _make_covariance=partial(stationary_covariance, model, exact_k, selection.kept, digits),
        _make_eigenvalues=eigenvalues,
    )


def _horner(coefficients: Array, k: Array) -> Array:
    total = np.repeat(coefficients[-1, ..., np.newaxis], len(k), axis=-1)
    for coefficient in coefficients[-2::-1]:
        total *= k
        total += coefficient[..., np.newaxis]
    return total


def _product(left: Array, right: Array) -> Array:
    """Of matrices that lie along the first two axes."""
    return np.asarray((left[:, :, np.newaxis] * right).sum(axis=1))


def _kept_rows(model: Oscillators, selection: Selection, digits: int | None) -> list[Array]:
    """Those rows of Q(0) and of dQ/dk, in the user's units."""
    beads = model._beads
    rates = [int(is_velocity(name)) for name in STATE]
    units = np.array([[dyadic(1, beads.scale * (1 + i - j)) for j in rates] for i in rates])
    at_zero, at_one = (units * state_matrix(beads, beads.rescaled(Fraction(x))) for x in (0, 1))
    dtype = object if digits else float
    return [q[list(selection.kept)].astype(dtype) for q in (at_zero, at_one - at_zero)]


def _has_real_noise(diffusion: Array, arithmetic: Doubles) -> Array:
    """At k > 0. A position with its velocity has Σ11 = 0 and Σ12 ≠ 0 there, however small."""
    first, last, across = diffusion[0, 0], diffusion[-1, -1], diffusion[0, -1]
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
            gap = modes.half_gap(drift, arithmetic.load(exact), arithmetic)
            values = modes.eigenvalues(drift, gap, arithmetic)
    return arithmetic.store(values, True, True).reshape(*k.shape, size)
