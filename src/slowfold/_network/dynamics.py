"""A network's Langevin system at one k."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from slowfold._base.ranking import SLOWEST
from slowfold._stochastic.dynamics import Dynamics

from .engine import Engine
from .system import System


def full_dynamics(system: System, engine: Engine, k: float) -> Dynamics:
    point, eigenvalues, internal = np.array(k), None, None
    covariance = engine.covariance(point, tuple(range(system.size)), None)
    if system.rigid or not math.isnan(covariance[0, 0]):
        eigenvalues = engine.internal_spectrum(k, SLOWEST)
    diffusion = system.diffusion(point)
    if system.rigid:
        internal = engine.internal_map(k)
        half = internal @ diffusion @ internal.T / 2
        diffusion = half + half.T
    return Dynamics(
        system.variables,
        system.matrix(point),
        diffusion,
        covariance,
        eigenvalues=eigenvalues,
        internal=internal,
        realizable=engine.bath.is_always_real or engine.bath.is_real_at(Fraction(k)),
        remedy="Give the network a friction, or a bath, that is positive semidefinite.",
        short_times=True,  # a free network whose springs were summed in floats is barely bound
    )
