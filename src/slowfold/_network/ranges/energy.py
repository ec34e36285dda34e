"""Where the energy cannot rise and has a floor, nothing grows (Thomson and Tait, 1879)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from slowfold._core.engine import INDEFINITE, UNDECIDED, Work
from slowfold._network.system import ExactMatrix, System
from slowfold._network.system.definite import semidefinite_rank
from slowfold._network.system.exact_matrix import Index


def is_passive(system: System, low: Fraction, high: Fraction) -> bool:
    """A sufficient test that M, K and the symmetric part of C are semidefinite for all these k."""
    if not all(term.is_symmetric for term in (system.mass, *system.stiffness)):
        return False
    polynomials = system.stiffness, system.friction, (system.mass,)
    return all(_stays_semidefinite(terms, low, high) for terms in polynomials)


def only_scales(system: System, high: Fraction) -> bool:
    """Whether as many modes grow at every k up to `high`: one for each negative eigenvalue of K."""
    springs = [term for term in system.stiffness if not term.is_zero]
    terms = system.mass, *system.friction, *springs
    if len(springs) != 1 or not all(term.is_symmetric for term in terms):
        return False
    return all(_stays_semidefinite(x, Fraction(0), high) for x in (system.friction, (system.mass,)))


def _stays_semidefinite(terms: Sequence[ExactMatrix], low: Fraction, high: Fraction) -> bool:
    """A quadratic lies within the hull of its three coefficients in Bernstein's basis."""
    if all(term.is_diagonal and term.least_on_diagonal >= 0 for term in terms):
        return True
    degree = max(power for power, term in enumerate(terms) if not term.is_zero)
    corners = [(low, low), (high, high), (low, high)][: degree + 1]
    return all(_is_semidefinite(terms, (Fraction(1), (a + b) / 2, a * b)) for a, b in corners)


def _is_semidefinite(terms: Sequence[ExactMatrix], weights: Sequence[Fraction]) -> bool:
    """The symmetric part of their weighted sum."""
    entries: dict[Index, Fraction] = defaultdict(Fraction)
    scale = 8 * max(weights[: len(terms)])  # so that nothing overflows
    for term, weight in zip(terms, weights, strict=False):
        for i, j in np.argwhere(term.hi).tolist() if weight else ():
            share = term.entry(i, j) * (weight / scale)
            entries[i, j] += share
            entries[j, i] += share
    total = ExactMatrix(np.zeros_like(terms[0].balls), entries)
    if (sign := Work().sign(total.balls)) != UNDECIDED:
        return sign != INDEFINITE
    return semidefinite_rank(total.rational()) is not None
