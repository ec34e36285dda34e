"""M x'' + C(k) x' + K(k) x = ξ with exact matrices, sorted by the derivative that they multiply."""

from __future__ import annotations

import numpy as np

from slowfold._base.results import lazy

from .arguments import MAX_EXACT_VARIABLES
from .exact_matrix import ExactMatrix
from .layout import Layout
from .parsing import Parsed


class Equation:
    def __init__(self, given: Parsed, layout: Layout) -> None:
        self.given, self.layout, self.rigid = given, layout, given.rigid
        self.mass, self.friction, self.stiffness = given[:3]
        self.beads, self.size, self.inertial = len(layout.has_mass), layout.size, layout.inertial
        self.degree = len(given.stiffness) - 1
        self.is_small = self.size <= MAX_EXACT_VARIABLES  # whether exact algebra is quick enough
        self.leading, self.damping = self._split_friction()

    def _split_friction(self) -> tuple[ExactMatrix, tuple[ExactMatrix, ...]]:
        """What multiplies each bead's top derivative, and by powers of k its velocity.

        Without mass the velocity is the top derivative, so those columns of C join M.
        """
        if not self.layout.massless:
            return self.mass, self.friction
        first, *others = self.friction
        if not self.inertial:
            return first, (self.mass, *others)
        has_mass = np.frombuffer(self.layout.has_mass, bool)
        return self.mass + first.only_columns(~has_mass), (first.only_columns(has_mass), *others)

    @property
    def bath_sources(self) -> tuple[ExactMatrix, ...]:
        """By powers of k, the matrices whose symmetric parts, over β, are B."""
        return self.friction if self.given.bath is None else (self.given.bath,)

    @lazy
    def inertia(self) -> ExactMatrix:
        """M among the beads that have mass."""
        if not self.layout.massless or not self.inertial:
            return self.mass
        return self.mass.among(np.flatnonzero(list(self.layout.has_mass)).tolist())
