"""Reduced Langevin models of two coupled Brownian oscillators, accurate to the last digit."""

from . import quartic
from ._critical import CriticalPoint
from ._discriminant import Discriminant
from ._dynamics import Dynamics
from ._fold import Fold
from ._invariance import InvarianceSolution
from ._oscillators import Oscillators
from ._phase_diagram import critical_coupling
from ._reduction import Reduction
from ._selection import BRANCHES
from ._series import Series

__version__ = "0.1.0"

__all__ = [
    "BRANCHES",
    "CriticalPoint",
    "Discriminant",
    "Dynamics",
    "Fold",
    "InvarianceSolution",
    "Oscillators",
    "Reduction",
    "Series",
    "critical_coupling",
    "quartic",
]
