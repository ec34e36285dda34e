"""The reduced model that follows from a closure given as a polynomial in k."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from slowfold._base.types import Array, Numbers
from slowfold._exact.arithmetic import Doubles, arithmetic_for
from slowfold._exact.polynomials import dyadic, horner
from slowfold._pair.exact.beads import Beads
from slowfold._pair.exact.names import STATE
from slowfold._pair.exact.units import exponents
from slowfold._reduced.model import Model
from slowfold._reduced.reduction import Reduction
from slowfold._reduced.request import Request, reduction_couplings
from slowfold._reduced.selection import Selection
from slowfold._reduced.table import Table

_BLOCK = 1 << 12  # points whose partial sums stay in the cache


def reduction(
    model: Model[Reduction],
    beads: Beads,
    selection: Selection,
    coefficients: Array,
    row_sums: Array | None,
    k: Numbers,
    digits: int | None,
) -> Reduction:
    """`row_sums` are the coefficients', rounded after summing, if both positions are kept."""
    arithmetic = arithmetic_for(digits)
    couplings, request = reduction_couplings(k, digits), Request(selection, digits=digits)
    coefficients, rows = arithmetic.load(coefficients), _kept_rows(beads, selection, digits)
    base, slope = (arithmetic.load(x)[..., np.newaxis] for x in rows)
    kept, eliminated = list(selection.kept), list(selection.eliminated)
    table = Table(couplings.size, request)

    # In a block, k runs along the last axis, where NumPy is quickest.
    for start in range(0, couplings.size, _BLOCK):
        part = slice(start, start + _BLOCK)
        given = couplings.reshape(-1)[part]
        points, uncoupled = arithmetic.load(given), np.asarray(given == 0, bool)
        covariance = arithmetic.load(model.covariance(given, selection.keep, digits=digits))
        with np.errstate(all="ignore"):  # a sum that overflows is reported by `valid`
            closure, q = _sum(coefficients, points), base + slope * points
            drift = q[:, kept] + _product(q[:, eliminated], closure)
            stationary = covariance.transpose(1, 2, 0)
            if row_sums is None:
                flux = _product(drift, stationary)
            else:
                # R is R12 everywhere plus a diagonal. At k >> ω², M R would cancel; this does not.
                other = arithmetic.load(
                    [[w * dyadic(1, 2 * beads.scale)] for w in beads.omega_sq[::-1]]
                )
                other = other.astype(points.dtype)
                diagonal = stationary.diagonal().T * other / (other + points)
                sums = _sum(arithmetic.load(row_sums), points)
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

    found, reason = table.shaped(couplings.shape), "the truncated series overflows doubles"
    return Reduction(model, couplings, request, found, truncated=True, reason=reason)


def _sum(coefficients: Array, k: Array) -> Array:
    return horner(list(coefficients[..., np.newaxis]), k, np.zeros(len(k), k.dtype))


def _product(left: Array, right: Array) -> Array:
    """Of matrices that lie along the first two axes."""
    return np.asarray((left[:, :, np.newaxis] * right).sum(axis=1))


def _kept_rows(beads: Beads, selection: Selection, digits: int | None) -> list[Array]:
    """Those rows of Q(0) and of dQ/dk, in the user's units."""
    state = range(len(STATE))
    powers = exponents(beads.scale, "drift", state, state).tolist()
    units = np.array([[dyadic(1, power) for power in row] for row in powers])
    at_zero, at_one = (units * beads.state_matrix(beads.rescaled(Fraction(x))) for x in (0, 1))
    dtype = object if digits else float
    return [q[list(selection.kept)].astype(dtype) for q in (at_zero, at_one - at_zero)]


def _has_real_noise(diffusion: Array, arithmetic: Doubles) -> Array:
    """At k > 0. A position with its velocity has Σ11 = 0 and Σ12 ≠ 0 there, however small."""
    first, last, across = diffusion[0, 0], diffusion[-1, -1], diffusion[0, -1]
    return np.asarray((first > 0) & (arithmetic.divide(across, first) * across <= last), bool)
