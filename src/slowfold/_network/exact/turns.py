"""What happens at a collision, read from how the roots braid as k goes round it.

Two roots differ by (k - k_c)^ν times a factor that does not vanish in the neighbourhood, so their
difference turns by 2πν in a circuit. That count of turns is exact, and it decides which roots
meet and how, whatever the collision. Half a circuit is followed; the rest is its mirror image.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from slowfold._base.results import lazy
from slowfold._base.types import Array

from .curves import Curve
from .neighbourhoods import Neighbourhood
from .numbers import separations
from .progress import progress
from .roots import Discs, isolate, matched
from .walks import Line


class Turn:
    """The roots followed anticlockwise, from the neighbourhood's entry to its exit.

    Past a collision that is below the real axis. Roots keep the places that they came in.
    """

    def __init__(self, curve: Curve, around: Neighbourhood, roots: Discs) -> None:
        self.curve, self.around, self._roots = curve, around, roots

    @lazy
    def _trail(self) -> list[Discs]:
        """The roots at points along the way, between which no difference turns by as much as π."""
        centre, arm = self.around.centre, self.around.arm
        way, length = (1 if arm > 0 else -1), abs(arm)
        trail = [self._roots]
        for real, imag, direction in (centre + arm, 0, -1 + 1j), (centre, arm, -1 - 1j):
            line = Line(self.curve, real, Fraction(imag), way * direction, upper=False)
            for step in progress(line.steps(trail[-1], length), "passing a collision"):
                trail += [step.tubes.starts, step.at(min(step.end, length))]
        exits = isolate(self.curve.at(self.around.exit), 32)
        return [*trail, [exits[i] for i in matched(trail[-1], exits)]]

    @property
    def exits(self) -> Discs:
        return self._trail[-1]

    @lazy
    def _mirrors(self) -> tuple[Array, Array]:
        """Each root's conjugate, at the entry and at the exit."""
        return np.array(conjugates(self._roots)), np.array(conjugates(self.exits))

    @lazy
    def periods(self) -> tuple[int, ...]:
        """How many circuits bring each root back to itself."""
        before, after = self._mirrors
        circuit, periods = before[after].tolist(), []
        for start, place in enumerate(circuit):
            periods.append(1)
            while place != start:
                place, periods[-1] = circuit[place], periods[-1] + 1
        return tuple(periods)

    @lazy
    def orders(self) -> Array:
        """ν for each two roots, as a matrix of floats that are fractions rounded once."""
        before, after = self._mirrors
        changes = np.diff([separations(roots)[1] for roots in self._trail], axis=0)
        half = ((changes + np.pi) % (2 * np.pi) - np.pi).sum(axis=0)
        whole, circuit = half + half[np.ix_(after, after)], before[after]
        circuits, total = np.lcm.outer(self.periods, self.periods), np.zeros_like(whole)
        for done in range(circuits.max()):
            total += whole * (done < circuits)
            whole = whole[np.ix_(circuit, circuit)]
        orders: Array = np.rint(total / (2 * np.pi)) / circuits
        return orders

    @lazy
    def meetings(self) -> tuple[tuple[int, ...], ...]:
        """The roots that share each limit, lone ones included."""
        together = (self.orders > 0) | np.eye(len(self._roots), dtype=bool)
        return tuple(sorted({tuple(np.flatnonzero(row).tolist()) for row in together}))

    def is_real(self, meeting: tuple[int, ...]) -> bool:
        return self._mirrors[0][meeting[0]] in meeting

    def kind(self, meeting: tuple[int, ...]) -> str:
        first, second, *more = meeting
        if more:
            return "multiple"
        if self.orders[first, second] % 1 == 0:
            return "crossing"
        if not self.is_real(meeting):
            return "complex"
        return "to_complex" if self._mirrors[0][first] == first else "to_real"

    @lazy
    def log_bound(self) -> int:
        return self.around.log_bound(self.curve)


def conjugates(roots: Discs) -> list[int]:
    """The place of each root's conjugate."""
    return matched([z.conjugate(exact=True) for z in roots], roots)
