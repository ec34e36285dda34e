"""Where each bead stands in the state: its position, and then its velocity if it has mass."""

from __future__ import annotations

from functools import lru_cache

import numpy as np


class Layout:
    def __init__(self, has_mass: bytes) -> None:
        self.has_mass, self.inertial = has_mass, any(has_mass)
        slots = [(bead, kind) for bead, own in enumerate(has_mass) for kind in range(1 + own)]
        self.size = len(slots)
        self.variables = tuple(f"{'xv'[kind]}{bead + 1}" for bead, kind in slots)
        self.is_velocity = bytes(kind for _, kind in slots)
        self.kinds = np.frombuffer(self.is_velocity, np.uint8).astype(int)
        self.firsts = [place for place, (_, kind) in enumerate(slots) if not kind]
        # A bead's equation of motion is the row of its last variable.
        self.lasts = [place + own for place, own in zip(self.firsts, has_mass, strict=True)]
        self.massless = [bead for bead, own in enumerate(has_mass) if not own]


layout_of = lru_cache(64)(Layout)
