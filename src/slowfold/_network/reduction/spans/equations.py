"""Solves C + A Z + Z B + Z E Z = 0 on a span, where A and B are nearly diagonal at its centre.

That is Riccati's equation for a subspace, Lyapunov's for a covariance, and a matrix's inverse.
The terms of Z come from a recurrence in doubles, corrected by residuals in double-double. Then the
contraction mapping theorem, entry by entry, proves that a solution lies near it at every t.
"""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array
from slowfold._core.series import solve_roughly

from .failures import BadCentre, TooWide
from .series import Series

_EPS = 2.0**-52
_MAX_CORRECTIONS = 4
_MAX_SWEEPS = 64


def solve(c: Series, a: Series, b: Series, e: Series | None = None) -> Series:
    _Linearised(a, b).require_contraction()
    z = guess(c, a, b, e)
    for corrections in range(_MAX_CORRECTIONS + 1):
        left, right = (a, b) if e is None else (a.plus(z, e), b.plus(e, z))
        residual = c.plus(left, z).plus(z, b)
        if corrections == _MAX_CORRECTIONS or (residual.norm <= 4 * residual.error).all():
            break
        z = (z + _rough_solution(residual, left, right)).within(z.error)
    return z.within(_Linearised(left, right).error(residual.norm, e))


def guess(c: Series, a: Series, b: Series, e: Series | None = None) -> Series:
    """A polynomial near the solution, in doubles, with nothing proven."""
    z = _rough_solution(c, a, b, *[e] if e else [])
    if not abs(z.terms[..., -2:]).max() <= 2.0**-48 * max(z.norm.max(), e is not None) < np.inf:
        raise TooWide
    return z


def riccati(state: Series, own: Array, rest: Array) -> tuple[Series, Series, Series, Series]:
    """The equation for an invariant subspace, as the coordinates `rest` in terms of `own`."""
    a, b = state.block(rest, rest), state.block(own, own)
    return state.block(rest, own), a, b * -1, state.block(own, rest) * -1


def lyapunov(drift: Series, diffusion: Series) -> Series:
    """The R with A R + R Aᵀ = -2 D."""
    return solve(diffusion * 2, drift, drift.transposed())


def quotient(top: Series, bottom: Series) -> Series:
    """top bottom⁻¹."""
    left, right = map(Series.of, _diagonalisers(bottom.centre))
    nothing = Series.zeros(top.shape[0], top.shape[0])
    return solve(top @ right * -1, nothing, left @ bottom @ right) @ left


def equilibrated(matrix: Array) -> tuple[Array, Array]:
    """Powers of two for the rows and the columns, which bring the largest of each near 1."""
    rows = np.ldexp(1.0, -np.frexp(abs(matrix).max(axis=1, keepdims=True))[1])
    return rows, np.ldexp(1.0, -np.frexp(abs(matrix * rows).max(axis=0, keepdims=True))[1])


def _diagonalisers(matrix: Array) -> tuple[Array, Array]:
    """L and R with L matrix R near 1. Singular vectors keep what is nearly singular apart."""
    rows, columns = equilibrated(matrix)
    u, singular_values, vh = np.linalg.svd(rows * matrix * columns)
    if not singular_values[-1] > _EPS * singular_values[0]:
        raise BadCentre
    return u.conj().T * rows.T, columns.T * vh.conj().T / singular_values


def is_dominant(diagonal: Array, others: Array) -> bool:
    """Whether, for some positive weights, each diagonal entry outweighs its row of `others`."""
    if not (diagonal > 0).all():
        return False
    shares = others / diagonal[:, None]
    try:
        weights = np.linalg.solve(0.99 * np.eye(len(shares)) - shares, np.ones(len(shares)))
    except np.linalg.LinAlgError:
        return False
    return bool((shares @ weights < 0.995 * weights).all() and (weights > 0).all())


def off_diagonal(matrix: Series) -> Array:
    """A bound on the matrix less the polynomials on its diagonal."""
    return np.where(np.eye(matrix.shape[0], dtype=bool), matrix.error, matrix.norm)


def least_sums(a: Series, b: Series) -> Array:
    """Lower bounds on |a_ii + b_jj|, for the polynomials on the two diagonals."""
    first, second = (x.doubles.diagonal().T for x in (a, b))
    sizes = abs(first[:, None] + second)
    rounding = 2 * _EPS * np.add.outer(abs(first).sum(axis=1), abs(second).sum(axis=1))
    bounds: Array = sizes[:, :, 0] - sizes[:, :, 1:].sum(axis=2) - rounding
    return bounds


class _Linearised:
    """Bounds on the map Z -> A Z + Z B, throughout the span."""

    def __init__(self, a: Series, b: Series) -> None:
        self._a, self._b = a, b
        self._gaps, self._left, self._right = least_sums(a, b), off_diagonal(a), off_diagonal(b)

    def require_contraction(self) -> None:
        """Raise the right failure at once, if `error` is bound to fail."""
        try:
            self.error(self._gaps, None)
        except TooWide:
            at_centre = _Linearised(Series.of(self._a.centre), Series.of(self._b.centre))
            at_centre.error(np.ones_like(self._gaps), None, BadCentre)
            raise

    def error(self, residual: Array, e: Series | None, failure: type[Exception] = TooWide) -> Array:
        """Radii that a step of Newton's method with the diagonals alone maps into themselves."""
        if not (self._gaps > 0).all():
            raise failure
        first = residual / self._gaps + 2.0**-1000
        radii = 1.25 * first
        for _ in range(_MAX_SWEEPS):
            pushed = self._left @ radii + radii @ self._right
            if e is not None:
                pushed += 2 * radii @ e.norm @ radii
            pushed /= self._gaps
            if (first + pushed < 0.999 * radii).all():
                return radii
            if (pushed >= radii).all():
                break
            radii = 1.25 * first + 1.125 * pushed
        raise failure


def _rough_solution(*given: Series) -> Series:
    return Series(solve_roughly(*(x.terms for x in given)), np.zeros(given[0].shape))
