"""Networks too large for exact algebra: LAPACK's answers, refined until a bound proves them."""

from .errors import Unsettled
from .scans import (
    covariance,
    eigenvalue_table,
    eigenvalues,
    eigenvectors,
    is_realizable,
    reduce,
    suggest,
)
from .vectors import vectors_of

__all__ = [
    "Unsettled",
    "covariance",
    "eigenvalue_table",
    "eigenvalues",
    "eigenvectors",
    "is_realizable",
    "reduce",
    "suggest",
    "vectors_of",
]
