"""What a model's spectrum does over all k: its collisions, and the labels between them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from slowfold._base.results import lazy
from slowfold._core.tracking import Tracker
from slowfold._exact.polynomials import Polynomial, Root
from slowfold._pair.exact.names import BRANCHES
from slowfold._quartic.integer import Kind
from slowfold._reduced.selection import Selection

from .beads import Beads
from .collisions import Collision, find_collisions, first_slots


@dataclass(frozen=True)
class Stretch:
    """The couplings above one collision, up to and including the next. The first includes 0."""

    index: int
    kind: Kind  # inside the stretch
    slots: tuple[int, ...]  # of each branch

    def slots_of(self, selection: Selection) -> tuple[int, ...]:
        return tuple(self.slots[branch] for branch in selection.branches)

    def names(self, slots: tuple[int, ...]) -> tuple[str, ...]:
        return tuple(name for name, slot in zip(BRANCHES, self.slots, strict=True) if slot in slots)


@dataclass(frozen=True)
class Span:
    """The doubles above the span before, up to and including `last`, all of one kind."""

    last: float
    kind: Kind
    stretch: Stretch


class Atlas:
    """Collision i ends stretch i. Couplings here are in the user's units."""

    def __init__(self, beads: Beads) -> None:
        self.beads = beads
        first, collisions = find_collisions(beads)
        self.collisions: list[Collision] = collisions
        kinds = [first, *(collision.after for collision in collisions)]
        self._tracker = Tracker(
            first_slots(beads), [c.moves for c in collisions], [kind.real_roots for kind in kinds]
        )
        self.stretches = [Stretch(i, kind, self._tracker.slots(i)) for i, kind in enumerate(kinds)]
        self.couplings = [_in_user_units(c.k, 2 * beads.scale) for c in collisions]

    def stretch_at(self, k: Fraction) -> Stretch:
        return self.stretches[sum(root.compare(k) > 0 for root in self.couplings)]

    def closed_stretches(self, selection: Selection) -> int:
        """How many stretches pass before the modes stop being closed under conjugation."""
        first_open = self._tracker.first_open_stretch(selection.branches)
        return len(self.stretches) if first_open is None else first_open

    def end(self, selection: Selection | None) -> Root | float:
        """Where a reduction ends (0, inf or a collision), or with None the first collision."""
        closed = 1 if selection is None else self.closed_stretches(selection)
        if closed == len(self.stretches):
            return math.inf
        return self.couplings[closed - 1] if closed else 0.0

    @lazy
    def spans(self) -> list[Span]:
        """A partition of the doubles. A collision that is itself a double has a span of its own."""
        at_zero = self.beads.quartic(Fraction(0)).kind
        first = self.stretches[0]
        spans = [] if at_zero == first.kind else [Span(0.0, at_zero, first)]
        for root, collision, stretch in zip(
            self.couplings, self.collisions, self.stretches, strict=False
        ):
            last = root.floor_double()
            if root.compare(Fraction(last)) == 0:
                spans.append(Span(math.nextafter(last, 0), stretch.kind, stretch))
                spans.append(Span(last, collision.at, stretch))
            else:
                spans.append(Span(last, stretch.kind, stretch))
        return [*spans, Span(math.inf, self.stretches[-1].kind, self.stretches[-1])]


def _in_user_units(root: Root, places: int) -> Root:
    """The root times 2^places."""
    coefficients = root.polynomial.coefficients
    lift = max(places, 0) * root.polynomial.degree
    stretched = Polynomial(*(c << lift - places * power for power, c in enumerate(coefficients)))
    return replace(root, polynomial=stretched, exponent=root.exponent + places)
