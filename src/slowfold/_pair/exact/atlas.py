"""What a model's eigenvalues do over all k: its collisions, and the labels between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from slowfold._exact.polynomials import Polynomial, Root
from slowfold._pair.exact.names import BRANCHES
from slowfold._quartic.integer import Kind
from slowfold._reduced.selection import Selection

from .beads import Beads
from .collisions import Collision, find_collisions, first_slots

# The number of real roots on a stretch, and each branch's slot in the order of `Quartic.roots`.
Labels = tuple[int, tuple[int, ...]]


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


def closed_stretches(stretches: Sequence[Labels], selection: Selection) -> int:
    """How many stretches pass before the modes stop being closed under conjugation."""
    for index, labels in enumerate(stretches):
        if not is_closed(labels, selection):
            return index
    return len(stretches)


def is_closed(labels: Labels, selection: Selection) -> bool:
    real_roots, slots = labels
    if real_roots == len(slots):
        return True
    kept = [slots[branch] for branch in selection.branches]
    return all(slot < real_roots or slot ^ 1 in kept for slot in kept)


def splits(slots: Sequence[int], equal: Sequence[int]) -> bool:
    """Whether a multiple eigenvalue is both kept and eliminated."""
    return 0 < len(set(equal) & set(slots)) < len(equal)


def lasting_double(real_roots: int) -> tuple[int, int]:
    """Its slots, where Δ is 0 for every k."""
    return (1, 2) if real_roots == 4 else (0, 1)


class Atlas:
    """Collision i ends stretch i. Couplings here are in the user's units."""

    def __init__(self, beads: Beads) -> None:
        self.beads = beads
        first, collisions = find_collisions(beads)
        self.collisions: list[Collision] = collisions
        self.stretches = [Stretch(0, first, first_slots(beads))]
        for index, collision in enumerate(collisions, 1):
            slots = tuple(collision.moves[slot] for slot in self.stretches[-1].slots)
            self.stretches.append(Stretch(index, collision.after, slots))
        self.labels = [(stretch.kind.real_roots, stretch.slots) for stretch in self.stretches]
        self.couplings = [_in_user_units(c.k, 2 * beads.scale) for c in collisions]

    def stretch_at(self, k: Fraction) -> Stretch:
        return self.stretches[sum(root.compare(k) > 0 for root in self.couplings)]

    def closed_stretches(self, selection: Selection) -> int:
        return closed_stretches(self.labels, selection)

    def is_within(self, stretch: Stretch, selection: Selection) -> bool:
        """Whether the reduction has not ended. Ranked modes are judged at each k alone."""
        if selection.ranking:
            return is_closed(self.labels[stretch.index], selection)
        return stretch.index < self.closed_stretches(selection)

    def always_splits(self, selection: Selection, index: int = 0) -> bool:
        """Whether a kept eigenvalue equals an eliminated one throughout a stretch."""
        stretch = self.stretches[index]
        equal = () if self.beads.invariants.delta27 else lasting_double(stretch.kind.real_roots)
        return splits(stretch.slots_of(selection), equal)

    def splits(self, k: Fraction, selection: Selection) -> bool:
        """Whether a kept eigenvalue equals an eliminated one at k."""
        if not k:
            shared = self.beads.sharing_branches
            doubles = [(2 * i, 2 * i + 1) for i, d in enumerate(self.beads.overdamping) if not d]
            return any(splits(selection.branches, x) for x in [*doubles, *shared])
        stretch = self.stretch_at(k)
        index, slots = stretch.index, stretch.slots_of(selection)
        if index < len(self.couplings) and self.couplings[index].compare(k) == 0:
            return any(splits(slots, equal) for equal in self.collisions[index].meetings)
        return self.always_splits(selection, index)

    def is_closed_at_zero(self, selection: Selection) -> bool:
        """Whether each kept branch is real at k = 0 itself, or its bead's other is kept too."""
        kept = selection.branches
        return all(self.beads.overdamping[b // 2] >= 0 or b ^ 1 in kept for b in kept)

    def end(self, selection: Selection | None) -> Root | float:
        """Where a reduction ends (0, inf or a collision), or with None the first collision."""
        closed = 1 if selection is None else self.closed_stretches(selection)
        if closed == len(self.stretches):
            return math.inf
        return self.couplings[closed - 1] if closed else 0.0

    def doubles_about(self) -> list[tuple[float, float]]:
        """For each collision, the largest double below it and the largest that is not above."""
        floors = [root.floor_double() for root in self.couplings]
        return [
            (math.nextafter(last, 0) if root.compare(Fraction(last)) == 0 else last, last)
            for root, last in zip(self.couplings, floors, strict=True)
        ]


def _in_user_units(root: Root, places: int) -> Root:
    """The root times 2^places."""
    coefficients = root.polynomial.coefficients
    lift = max(places, 0) * root.polynomial.degree
    stretched = Polynomial(*(c << lift - places * power for power, c in enumerate(coefficients)))
    return replace(root, polynomial=stretched, exponent=root.exponent + places)
