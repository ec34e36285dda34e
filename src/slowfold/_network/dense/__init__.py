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

__all__ = [
    "Unsettled",
    "covariance",
    "eigenvalue_table",
    "eigenvalues",
    "eigenvectors",
    "is_realizable",
    "reduce",
    "suggest",
]
