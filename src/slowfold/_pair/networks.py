"""What the pair borrows from the networks, which are slow to import and so are loaded on use."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from slowfold._base.types import Complexes, Floats
from slowfold._pair.exact.names import STATE
from slowfold._pair.exact.parameters import Parameters
from slowfold._reduced.selection import is_velocity

if TYPE_CHECKING:
    from slowfold._network.network import Network


def as_network(beads: Parameters) -> Network:
    from slowfold._network.network import Network

    mass = Fraction(beads.mass)
    return Network(
        [mass * Fraction(omega) ** 2 for omega in beads.omega],
        [mass * Fraction(gamma) for gamma in beads.gamma],
        coupling=[[mass, -mass], [-mass, mass]],
        mass=mass,
        beta=beads.beta,
    )


def eigenvectors(matrices: Floats, eigenvalues: Complexes) -> Complexes:
    from slowfold._network.dense import vectors_of

    return vectors_of(matrices, eigenvalues, np.array(list(map(is_velocity, STATE))))
