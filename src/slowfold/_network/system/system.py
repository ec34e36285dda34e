"""The state equation of a network: Q(k) and D(k), as balls and exactly."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from slowfold._base.chunks import CHUNK, doubles
from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._core.engine import Request, Work
from slowfold._core.matrices import Polynomial, as_balls, rows_divided, symmetric_part

from .arguments import Value, chain_coupling
from .equation import Equation
from .exact_matrix import ExactMatrix
from .layout import Layout
from .parsing import Parsed, frictionless_error, parsed
from .pencil import Pencil

if TYPE_CHECKING:
    from flint import fmpq_mat

_LEAST_RATE, _MOST_RATE, _MOST_DIFFUSION = 1e-60, 1e60, 1e250


class System(Equation):
    """`state` and `noise` are Q(k) and D(k) as balls, which is all that the engine needs."""

    def __init__(self, given: Parsed, layout: Layout) -> None:
        super().__init__(given, layout)
        if self.leading.is_diagonal and not self.leading.smallest_on_diagonal:
            raise self._singular()
        terms = zip(self.stiffness, self.damping, strict=True)
        blocks = [[None if x.is_zero else self._divided(x) for x in term] for term in terms]
        self.state = Polynomial(blocks, layout.has_mass, -1, True)
        self._check_scales()

    @staticmethod
    def of(
        stiffness: Any,
        friction: Any,
        coupling: Any = None,
        mass: Any = 1,
        beta: Any = 1,
        bath: Any = None,
        rigid: Any = 0,
    ) -> System:
        springs = None if coupling is None else Value(coupling, "coupling")
        return System(*parsed(stiffness, friction, springs, mass, beta, bath, rigid))

    @staticmethod
    def chain(
        n: int,
        stiffness: Any,
        friction: Any,
        ends: str = "free",
        mass: Any = 1,
        beta: Any = 1,
        rigid: Any = 0,
    ) -> System:
        springs = Value(chain_coupling(n, ends), "n")
        return System(*parsed(stiffness, friction, springs, mass, beta, None, rigid))

    @property
    def variables(self) -> tuple[str, ...]:
        return self.layout.variables

    def request(self, *question: Any, **options: Any) -> Request:
        """To the engine; by default for the eigenvalues."""
        velocities = self.layout.is_velocity
        return Request(self.state, velocities, self.is_small, self.rigid, *question, **options)

    @lazy
    def noise(self) -> Polynomial:
        terms: list[Array | None]
        if self.is_small and not self.leading.is_diagonal:
            lasts = self.layout.lasts
            exact = (ExactMatrix.of_rational(term).balls for term in self.diffusion_terms)
            terms = [np.ascontiguousarray(x[:, lasts][:, :, lasts]) for x in exact]
        else:
            terms = [None if x.is_zero else self._noise_term(x) for x in self.bath_sources]
        return Polynomial([[None, x] for x in terms], self.layout.has_mass)

    @lazy
    def remainder(self) -> Polynomial | None:
        """Q less the midpoints of `state`; None if that would take a large exact inverse."""
        from flint import fmpq

        if not (self.is_small or self.leading.is_diagonal):
            return None
        terms = list(map(self.state.term, range(self.degree + 1)))
        for power, balls in enumerate(terms):
            rows, columns = balls[2].nonzero()
            exact: Any = self.state_terms[power] if rows.size else None
            places = zip(
                rows.tolist(), columns.tolist(), *balls[:2, rows, columns].tolist(), strict=True
            )
            rests = np.array(
                [
                    float(exact[i, j] - fmpq(*hi.as_integer_ratio()) - fmpq(*lo.as_integer_ratio()))
                    for i, j, hi, lo in places
                ]
            )
            balls[...] = 0
            balls[::2, rows, columns] = rests, np.spacing(abs(rests))
        return Polynomial([[balls, None] for balls in terms], bytes(self.size))

    def at(self, k: Fraction) -> Pencil:
        return Pencil(self, k)

    @lazy
    def state_terms(self) -> list[fmpq_mat]:
        """Q(k) exactly, by powers of k."""
        return [term.state(self._rational_zero) for term in self._pencils]

    @lazy
    def diffusion_terms(self) -> list[fmpq_mat]:
        """D(k) likewise."""
        return [term.diffusion(self._rational_zero) for term in self._pencils]

    def matrix(self, k: Array) -> Array:
        return self._values(self.state, lambda: self.state_terms, k)

    def diffusion(self, k: Array) -> Array:
        return self._values(self.noise, lambda: self.diffusion_terms, k)

    def _values(self, terms: Polynomial, exact: Callable[[], list[fmpq_mat]], k: Array) -> Array:
        """An entry that cancels is summed exactly, unless that needs a large exact inverse."""
        out = np.zeros((k.size, self.size, self.size))
        step = max(1, CHUNK // self.size**2)
        for start in range(0, k.size, step):
            points, rows = doubles(k, slice(start, start + step)), out[start : start + step]
            for point, i, j, radius in terms.fill(points, rows):
                x = float(points[point])
                if self.is_small or self.leading.is_diagonal:
                    rows[point, i, j] = _entry_at(exact(), i, j, x)
                elif abs(rows[point, i, j]) <= radius:
                    rows[point, i, j] = 0
                if not np.isfinite(rows[point, i, j]):
                    raise ValueError(
                        f"k = {x!r} is too large: this network's matrices overflow there"
                    )
        return out.reshape(*k.shape, self.size, self.size)

    @property
    def _pencils(self) -> list[Pencil]:
        """Not kept, as each refers to this system, which only the collector could then free."""
        return [Pencil(self, power=power) for power in range(self.degree + 1)]

    @property
    def _rational_zero(self) -> Callable[[], fmpq_mat]:
        from flint import fmpq_mat

        return partial(fmpq_mat, self.size, self.size)

    def _divided(self, term: ExactMatrix) -> Array:
        """By the leading matrix. A small one's exact inverse keeps the zeros of the result."""
        if not self.is_small or self.leading.is_diagonal:
            return self._divided_balls(term.balls)
        try:
            return ExactMatrix.of_rational(self.leading.rational().solve(term.rational())).balls
        except (ZeroDivisionError, OverflowError):
            raise self._singular() from None

    def _divided_balls(self, balls: Array, transpose: bool = False) -> Array:
        if self.leading.is_diagonal:
            return rows_divided(balls, self.leading.balls, transpose)
        balls = np.ascontiguousarray(balls.swapaxes(1, 2)) if transpose else balls
        found = Work().divide(self.leading.balls, balls)
        if found is None:
            raise self._singular(", or too nearly so for a network this large")
        return found

    def _noise_term(self, source: ExactMatrix) -> Array:
        bath = rows_divided(symmetric_part(source.balls), self.given.beta.balls)
        return symmetric_part(self._divided_balls(self._divided_balls(bath), True))

    def _singular(self, doubt: str = "") -> ValueError:
        """The leading matrix is block triangular, so the fault is in the mass or the friction."""
        if own := self.layout.massless:
            block = np.ascontiguousarray(self.friction[0].balls[:, own][:, :, own])
            if not self.inertial or Work().divide(block, block) is None:
                return frictionless_error(own, doubt)
        among = " among the beads that have any" * bool(own)
        return ValueError(f"mass must be invertible{among}, but it is singular{doubt}")

    def _check_scales(self) -> None:
        creep, stiffness, friction = self.state.largest(self.layout.is_velocity)
        rate, name = max(
            (creep, "stiffness/friction"),
            (stiffness**0.5, "√(stiffness/mass)"),
            (friction, "friction/mass"),
        )
        if rate and not _LEAST_RATE <= rate <= _MOST_RATE:
            raise ValueError(
                f"{name} reaches {rate:.3g}, but the fastest rate must be between 1e-60 and "
                "1e60: choose another unit of time"
            )
        force = (
            max([term.largest for term in self.bath_sources]) / self.given.beta.least_on_diagonal
        )
        lightest = self.leading.smallest_on_diagonal if self.leading.is_diagonal else 0
        if not force < _MOST_DIFFUSION * lightest * lightest:
            size = self._largest_diffusion()
            if not size <= _MOST_DIFFUSION:
                raise ValueError(
                    f"{'beta' if self.given.bath is None else 'bath'} gives a diffusion of about "
                    f"{size:.3g}, but it must be at most 1e250: choose other units"
                )

    def _largest_diffusion(self) -> float:
        """Roughly. It takes the leading matrix's inverse, and so shows that there is one."""
        with np.errstate(all="ignore"):
            reach = abs(self._divided(ExactMatrix(as_balls(np.ones(()), self.beads)))[0]).max(
                axis=0
            )
            weights = (reach / self.given.beta.hi.diagonal())[:, None]
            return max(float((weights * abs(x.hi) * reach).max()) for x in self.bath_sources)


def _entry_at(terms: list[fmpq_mat], i: int, j: int, k: float) -> float:
    parts = (term[i, j] for term in terms)
    total = sum(Fraction(int(x.p), int(x.q)) * Fraction(k) ** p for p, x in enumerate(parts))
    try:
        return float(total)
    except OverflowError:
        return np.inf
