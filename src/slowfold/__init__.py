"""Reduced Langevin models of two coupled Brownian oscillators, accurate to the last digit."""

from ._critical import CriticalPoint
from ._discriminant import Discriminant
from ._oscillators import Oscillators
from ._phase_diagram import critical_coupling
from ._reduction import Reduction
from ._selection import BRANCHES

__version__ = "0.1.0"

__all__ = [
    "BRANCHES",
    "CriticalPoint",
    "Discriminant",
    "Oscillators",
    "Reduction",
    "critical_coupling",
]
