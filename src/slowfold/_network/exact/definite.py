"""Exact tests of symmetry and definiteness, and what they tell of a spectrum."""

from __future__ import annotations

from flint import fmpq_mat

from slowfold._network.system import System


def is_semidefinite(matrix: fmpq_mat) -> bool:
    """Whether it is symmetric with no negative eigenvalue, by Descartes' rule of signs."""
    return matrix == matrix.transpose() and all(x >= 0 for x in (-matrix).charpoly().coeffs())


def has_real_spectrum(system: System) -> bool:
    """A sufficient test for every real k: -C⁻¹ K is similar to a symmetric matrix."""
    if system.inertial or not is_semidefinite(system.friction[0].rational()):
        return False
    return all(term.is_symmetric for term in system.stiffness)
