"""A reduction on one span, as the columns of a panel."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._exact.ball import DOUBLE_BITS, Ball
from slowfold._exact.matrices import entries
from slowfold._network.reduction.exact import modes, solution
from slowfold._network.reduction.exact.point import Point
from slowfold._network.reduction.laws import Laws
from slowfold._network.scan.table import Span
from slowfold._reduced.request import Request
from slowfold._reduced.selection import SLOWEST, oscillator

from .columns import checked_columns, shortened
from .definiteness import where_semidefinite
from .equations import equilibrated, lyapunov, quotient
from .failures import BadCentre, TooWide
from .family import GENERIC, Family
from .series import Series
from .subspace import Subspace, territories

_SINGULAR = 2.0**-44  # of the largest singular value: worth asking whether one is exactly zero


class Expansion:
    """`values` are the eigenvalues at the centre, the kept ones first.

    What is zero to within rounding on the whole span is settled by the exact path at one generic
    k in it: an analytic function that vanishes there vanishes throughout.
    """

    def __init__(self, laws: Laws, request: Request, span: Span, values: Array, real: bool) -> None:
        self._laws, self._request, self._real = laws, request, real
        self._kept, count = list(request.selection.kept), len(request.selection.kept)
        self._family = Family(laws, span, partial(_nearest_is_kept, values, count))
        self._subspace = subspace = Subspace(self._family, count)
        radii = territories(subspace.drift.at_centre(), subspace.others.at_centre())
        if radii is None or not inside(values[:count], subspace.drift.centre.diagonal(), radii):
            raise BadCentre

    @lazy
    def territory(self) -> tuple[Series, Array]:
        """Moving centres, and radii about them, that hold the kept eigenvalues and no others."""
        drift = self._subspace.drift
        radii = territories(drift, self._subspace.others)
        if radii is None:
            raise TooWide
        return drift[np.diag_indices(len(radii))[0][:, None], np.arange(len(radii))[:, None]], radii

    def holds(self, t: Array, kept: Array) -> Array:
        """Whether the kept eigenvalues at each t are those in its row of `kept`."""
        centres, radii = self.territory
        return inside(kept, np.array([centres.at(x)[:, 0] for x in t]), radii)

    def territory_columns(self) -> Array:
        return shortened(self.territory[0].terms[:, 0], True)[0]

    def matrices(self, stationary: bool) -> dict[str, Series] | None:
        """Those that exist, or None if the closure is infinite throughout."""
        family, selection = self._family, self._request.selection
        vectors = self._subspace.vectors
        own = vectors[self._kept]
        if self._is_singular(own):
            return None
        closure = quotient(vectors[list(selection.eliminated)], own)
        closure = closure.real_part() if self._real else closure
        rows = family.state[self._kept]
        drift = rows[:, self._kept].plus(rows[:, list(selection.eliminated)], closure)
        found = {"closure": closure, "drift": drift}
        if self._request.noise == "projected":
            noise = self._subspace.noise()
            found["diffusion"] = noise.seen_through(own)
            if stationary:
                found["covariance"] = lyapunov(self._subspace.drift, noise).seen_through(own)
        elif stationary:
            product = drift @ family.covariance(self._kept)
            found["diffusion"] = (product + product.transposed()) * -0.5
        return {name: x.real_part() if self._real else x for name, x in found.items()}

    def _is_singular(self, own: Series) -> bool:
        value = np.where(own.norm > 4 * own.error, own.at(GENERIC), 0)
        rows, columns = equilibrated(value)
        sizes = np.linalg.svd(rows * value * columns, compute_uv=False)
        return sizes[-1] <= _SINGULAR * sizes[0] and self._witness is None

    def where_realizable(self, matrices: dict[str, Series]) -> bool | Series:
        """Everywhere, nowhere, or where a single series is positive."""
        if not (self._real and "diffusion" in matrices):
            return False
        bath: bool | Series | None = self._laws.has_noise
        if bath is None:
            bath = where_semidefinite(self._family.diffusion, GENERIC, self._bath_rank)
        if bath is False or self._request.noise == "projected":
            return bath
        own = where_semidefinite(matrices["diffusion"], GENERIC, self._diffusion_rank)
        if isinstance(bath, Series) and isinstance(own, Series):
            raise TooWide
        return bath if own is True else own

    def _bath_rank(self) -> int | None:
        point = Point(self._laws, self._family.generic_k)
        return point.diffusion.rank() if point.has_noise else None

    def _diffusion_rank(self) -> int | None:
        return self._witness.rank if self._witness else None

    def columns(self, name: str, matrix: Series) -> Array:
        selection, velocities = self._request.selection, self._laws.velocities.astype(int)
        kept, alone = velocities[self._kept], []
        if name == "closure":
            powers = np.subtract.outer(velocities[list(selection.eliminated)], kept)
        elif name == "drift":
            powers = np.subtract.outer(kept, kept)
            if places := oscillator(selection.keep):
                alone = [2 * places[1], 2 * places[1] + 1]
        else:
            powers, matrix = np.add.outer(kept, kept), matrix.mirrored()
        complex_type, is_zero = self._request.continuation, partial(self._is_zero, name)
        return checked_columns(matrix, complex_type, powers, self._family.rates, is_zero, alone)

    def _is_zero(self, name: str, places: Sequence[int]) -> bool:
        if self._witness is None or name not in self._witness.matrices:
            return False
        values = entries(self._witness.matrices[name])
        return all(values[place].may_be_zero() for place in places)

    @lazy
    def _witness(self) -> solution.Solution | None:
        atlas, k, selection = self._laws.atlas, self._family.generic_k, self._request.selection
        if selection.modes == SLOWEST:
            chosen = modes.chosen(atlas, self._kept_at(k))
        else:
            chosen = modes.named(atlas, selection.branches)
        return solution.solve(Point(self._laws, k), chosen, self._request, DOUBLE_BITS, self._real)

    def _kept_at(self, k: Fraction) -> list[Ball]:
        values = self._laws.atlas.spectrum(k, DOUBLE_BITS)
        rounded = np.array([[complex(z)] for z in values])
        kept = self.holds(np.full(len(values), GENERIC), rounded)
        return [z for z, is_kept in zip(values, kept, strict=True) if is_kept]


def inside(values: Array, centres: Array, radii: Array) -> Array:
    """Whether all the values along the last axis lie in the union of the discs along it."""
    found = np.zeros(values.shape, bool)
    for disc in range(centres.shape[-1]):
        found |= abs(values - centres[..., disc, None]) < radii[..., disc, None]
    return np.asarray(found.all(axis=-1))


def _nearest_is_kept(values: Array, count: int, rough: Array) -> Array:
    kept: Array = abs(rough[:, None] - values).argmin(axis=1) < count
    if np.count_nonzero(kept) != count:
        raise BadCentre
    return kept
