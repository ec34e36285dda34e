"""The fallback's results as the API gives them: the engine's own doubles, or mpmath's numbers."""

from __future__ import annotations

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from slowfold._base.types import Array, Ranking
from slowfold._core import engine
from slowfold._core.ordering import ranked_places
from slowfold._exact.ball import Ball, bits_for, log_modulus
from slowfold._exact.matrices import Matrix
from slowfold._exact.ordering import exact_places
from slowfold._exact.rounding import not_a_number, to_number
from slowfold._network.branches import Branches
from slowfold._network.system.facts import Facts
from slowfold._reduced.request import Request

from . import solution
from .covariance import internal
from .modes import named_modes, ranked_modes
from .point import Point
from .rounding import MATRIX_ROUNDING_BITS, rounded_eigenvalues, rounded_matrices
from .spectrum import LargeSpectrum


class Unsettled(ValueError, ArithmeticError):
    """No precision that a large network can afford gives a result within the contract."""


class Answer(ABC):
    def __init__(self, point: Point, digits: int | None) -> None:
        self._point, self._digits = point, digits
        is_double = not point.k or math.ulp(0) <= point.k <= sys.float_info.max
        if not (point.system.is_small or is_double):
            raise ValueError("past 32 variables, k must be within the range of float64")

    def facts(self) -> Iterator[Facts]:
        """With which the engine may yet succeed."""
        yield self._point.matrices.facts

    def row(self) -> Sequence[Any]:
        """The matrices, with None for one that is not asked for; and then the flags."""
        try:
            return self._row()
        except ArithmeticError as error:
            if self._point.system.is_small:
                raise
            raise Unsettled(
                f"the result at k = {float(self._point.k)!r} cannot be certified: {error}. Another "
                "k may work, and a network of up to 32 variables is solved exactly at every k"
            ) from None

    @abstractmethod
    def _row(self) -> Sequence[Any]: ...


class Eigenvalues(Answer):
    """By branch, or else with `digits` in the order of a ranking, and without in none."""

    def __init__(self, point: Point, order: Branches | Ranking, digits: int | None) -> None:
        super().__init__(point, digits)
        self._order = order

    def _row(self) -> Sequence[Any]:
        if self._digits:
            return [[to_number(z, self._digits, True) for z in self._balls(bits_for(self._digits))]]
        if isinstance(self._order, Branches):
            return [rounded_eigenvalues(self._balls, True)]
        return [self._point.spectrum.rounded]

    def _balls(self, bits: int) -> list[Ball]:
        spectrum, order = self._point.spectrum, self._order
        if isinstance(order, Branches):
            return order.eigenvalues(self._point.k, spectrum.values(bits), bits)
        if isinstance(spectrum, LargeSpectrum):
            rounded = np.concatenate([spectrum.rounded[columns] for columns, _ in spectrum.blocks])
            return list(map(spectrum.values(bits + 4).__getitem__, ranked_places(rounded, order)))
        values = spectrum.values(bits)
        return [values[place] for place in exact_places(values, order)]


class _Matrices(Answer):
    def __init__(self, point: Point, compiled: engine.Request, digits: int | None) -> None:
        super().__init__(point, digits)
        self._compiled, self._bits = compiled, bits_for(digits) if digits else MATRIX_ROUNDING_BITS

    def facts(self) -> Iterator[Facts]:
        yield (facts := self._point.matrices.facts)
        if not (facts.mirrored or self._point.system.rigid or self._point.bath.temperature is None):
            yield facts._replace(stationary=1 if self._point.is_stationary else -1)

    def _numbers(self, matrix: Matrix | None, is_complex: bool) -> Any:
        if matrix is None:
            return not_a_number(self._digits, is_complex)
        return [[to_number(x, self._digits, is_complex) for x in row] for row in matrix]

    def _kinds(self, variables: Sequence[int]) -> Array:
        """1 for a velocity."""
        kinds: Array = self._point.system.layout.kinds[list(variables)]
        return kinds


class Covariance(_Matrices):
    def __init__(
        self, point: Point, compiled: engine.Request, variables: tuple[int, ...], digits: int | None
    ) -> None:
        super().__init__(point, compiled, digits)
        self._variables = variables

    def _row(self) -> Sequence[Any]:
        point, kinds = self._point, self._kinds(self._variables)
        block = None
        if point.is_stationary:
            block = solution.covariance(point, self._variables, self._bits)
        if block is None or self._digits:
            return [None, None, None, self._numbers(block, False)]
        if point.bath.gibbs and not point.system.rigid:
            # Each kind is rounded by itself, so any unit of time will do.
            sizes = [log_modulus(block[i][i]) for i in (kinds.argmax(), kinds.argmin())]
            log_rate = (sizes[0] - sizes[1]) / 2 if math.isfinite(sum(sizes)) else 0
        else:
            log_rate = point.log_rate
        powers = np.add.outer(kinds, kinds)
        return [None, None, None, *rounded_matrices(self._compiled, [block], [powers], 1, log_rate)]


class Reduction(_Matrices):
    """Of named modes if it has `branches`, and else of the first in order."""

    def __init__(
        self, point: Point, compiled: engine.Request, branches: Branches | None, request: Request
    ) -> None:
        super().__init__(point, compiled, request.digits)
        self._branches, self._request = branches, request

    def _row(self) -> Sequence[Any]:
        found, is_complex = self._solution(), self._request.continuation
        valid = found is not None and found.is_real
        matrices = found.matrices if found and (valid or is_complex) else {}
        if valid:
            matrices = {name: [[x.real for x in row] for row in m] for name, m in matrices.items()}
        powers = self._powers()
        if matrices and not self._digits:
            log_rate = self._point.log_rate if self._point.system.inertial else 0
            given = list(map(matrices.get, powers)), list(powers.values())
            rounded = rounded_matrices(self._compiled, *given, 1 + is_complex, log_rate)
            numbers = dict(zip(powers, rounded, strict=True))
        else:
            numbers = {name: self._numbers(matrices.get(name), is_complex) for name in powers}
        names = "closure", "drift", "diffusion", "covariance"
        return [*map(numbers.get, names), valid, bool(found and found.realizable)]

    def _powers(self) -> dict[str, Array]:
        """For each matrix that is wanted, the power of the rate in each entry's unit."""
        selection = self._request.selection
        kept, rest = self._kinds(selection.kept), self._kinds(selection.eliminated)
        powers = {"closure": np.subtract.outer(rest, kept)}
        if not selection.closure_is_drift:
            powers["drift"] = np.subtract.outer(kept, kept)
        powers["diffusion"] = np.add.outer(kept, kept)
        if self._request.noise == "projected":
            powers["covariance"] = powers["diffusion"]
        return powers

    def _solution(self) -> solution.Solution | None:
        point, request, selection = self._point, self._request, self._request.selection
        if selection.ranking:
            modes = ranked_modes(point, selection.ranking, len(selection.keep), not self._digits)
            return solution.solve(point, modes, request, self._bits, True) if modes else None
        assert self._branches
        up_to = math.nextafter(float(point.k), math.inf) if point.k < 1e300 else math.inf
        end = self._branches.end(selection.branches, up_to)
        within = point.k < end if isinstance(end, float) else end.compare(point.k) <= 0
        if not (within or request.continuation or point.k == 0):
            return None
        modes = named_modes(point, self._branches, selection.branches)
        return solution.solve(point, modes, request, self._bits, within) if modes else None


def subspace(point: Point, ranking: Ranking, count: int) -> Array:
    """A real basis of the first modes, in doubles. They must part no conjugates or equals."""
    modes = ranked_modes(point, ranking, count, True)
    assert modes
    (basis,) = point.with_enough_precision(lambda bits: modes.bases(False, bits), 64)
    return np.array(basis.doubles()[0].real)


def internal_map(point: Point) -> Array:
    """I - Π in doubles, with 0 for an entry that may be."""
    every = range(point.system.size)

    def attempt(precision: int) -> Matrix:
        return point.accurate(internal(point, precision), every, every, -1, 64)

    rows = point.with_enough_precision(attempt, 64)
    return np.array([[0.0 if x.may_be_zero() else complex(x).real for x in row] for row in rows])
