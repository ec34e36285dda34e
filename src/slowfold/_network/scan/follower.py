"""Carries the roots from one real k to another along k - i0, with proof, and no discriminant.

Each step is a disc of k in which the kernel proves that no roots meet. A fold is passed by a detour
below the axis. That is as good as k - i0 unless it also passes a complex collision, and the
argument principle counts the collisions that it passes. A step's roots are within 1/64 of their
distances from the true ones, so the nearest root of the next step is the same one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from slowfold._base.types import Array
from slowfold._core.expansion import Polynomials

PLAIN_GAP = 2.0**-40  # roots this far apart cannot be mistaken for each other in doubles

_ROUGH = 2.0**-6  # the accuracy of a step; the kernel's own margin tells the roots apart
_SHORTEST = 2.0**-44  # step, as a share of k
_DRIFT, _STRAIN = 0.25, 0.6  # the shares by which a root, and a difference, should change in a step
_MAX_STEPS, _MAX_SHORTENINGS, _MAX_FAILED_DETOURS = 2000, 40, 4


class LostError(Exception):
    """The way is blocked by more than a fold, or by roots too close for doubles."""


class _Step(NamedTuple):
    """Its roots are in the order that they were given in."""

    end: complex
    trail: Array  # the roots at its start, centre and end; no difference turns by π/2 between them
    terms: Array  # of the roots' series about the centre, in t = (k - centre) / half
    centre: complex
    half: float
    next_length: float


class Follower:
    """Of the roots of these polynomials, which come factor by factor."""

    def __init__(self, polynomials: Polynomials, degrees: Sequence[int]) -> None:
        self._polynomials = polynomials
        owners = np.repeat(np.arange(len(degrees)), degrees)
        self._pairs = np.nonzero(np.triu(owners[:, None] == owners, 1))

    def stops(self, k: float, roots: Array, goal: float) -> Iterator[tuple[float, Array]]:
        """Points on the way from k to `goal`, which is the last, each with its rough roots.

        Raises:
            LostError: If the goal cannot be reached.
        """
        length, longest_detour, failures = abs(goal - k), np.inf, 0
        for _ in range(_MAX_STEPS):
            if k == goal:
                return
            step = self._step(k, roots, goal, length)
            k, roots, length = step.end.real, step.trail[-1], step.next_length
            yield k, roots
            beyond = self._beyond_obstacle(step, goal)
            if 0 < abs(beyond - k) < longest_detour:
                if (passed := self._detour(k, roots, beyond)) is not None:
                    k, roots, longest_detour, failures = beyond, passed, np.inf, 0
                    yield k, roots
                elif (failures := failures + 1) < _MAX_FAILED_DETOURS:
                    longest_detour = abs(beyond - k) / 8
                else:
                    break
        raise LostError

    def _differences(self, roots: Array) -> Array:
        differences: Array = roots.take(self._pairs[0], -1) - roots.take(self._pairs[1], -1)
        return differences

    def _step(self, k: complex, roots: Array, goal: complex, length: float) -> _Step:
        """Towards the goal, by at most `length`."""
        left = abs(goal - k)
        length = left if left < 1.2 * length else min(length, left / 2)  # leaves no scrap
        for _ in range(_MAX_SHORTENINGS):
            end = goal if length == left else k + (goal - k) * (length / left)
            centre = k + (end - k) / 2
            half = 1.001 * max(abs(k - centre), abs(end - centre))
            if not half or (length < left and length < _SHORTEST * k.real):
                break
            series = self._polynomials.expand(centre, half, roots, _ROUGH, 0, 1)
            if series and series.proven:
                if series.gap < PLAIN_GAP:
                    break
                trail = series.at((k - centre) / half, 0, (end - centre) / half)
                order = self._polynomials.nearest(roots, trail[0])
                trail, terms = trail.take(order, 1), series.hi[:3].take(order, 1)
                return _Step(end, trail, terms, centre, half, length * self._growth(trail))
            length /= 3
        raise LostError

    def _growth(self, trail: Array) -> float:
        """A guess at how much longer the next step can be."""
        drift = abs(trail[2] / trail[0] - 1).max() / _DRIFT
        before, _, after = self._differences(trail)
        strain = abs(before / after - 1).max(initial=0) / _STRAIN
        return float(1 / max(drift, strain, 1 / 3))

    def _beyond_obstacle(self, step: _Step, goal: float) -> float:
        """A guess at a k past a fold or a zero that is close ahead; else the step's end.

        At a fold the square of a difference has a simple zero, so Newton's method finds it.
        """
        k = step.end.real
        with np.errstate(all="ignore"):
            gaps = self._differences(step.terms)
            first, second = gaps[1:] / gaps[0]
            slope, bend = step.terms[1:] / step.terms[0]
            slope, bend = np.append(slope, 2 * first), np.append(bend, first * first + 2 * second)
            steep = (slope.imag == 0) & (abs(slope) > 0.05)
            straight = abs(bend) < 0.15 * abs(slope) ** 2  # at a double zero it would be 1/4
            shares = (step.centre.real - step.half / slope.real[steep & straight] - k) / (goal - k)
        share = shares[shares > 0].min(initial=1)
        if share == 1:
            return k
        return goal if share > 0.5 else float(k + 2 * share * (goal - k))

    def _detour(self, k: float, roots: Array, goal: float) -> Array | None:
        """The roots at the goal, by two sides of a square; None if it may hold a complex collision.

        With each collision in the square, the discriminant turns by π on the way. Each pair that
        becomes real or complex takes a real one, and there must be no others.
        """
        trail, length = [roots[None]], abs(goal - k) / 3
        here: complex = k
        for corner in complex(k + (goal - k) / 2, -abs(goal - k) / 2), goal:
            while here != corner:
                step = self._step(here, trail[-1][-1], corner, length)
                here, length = step.end, step.next_length
                trail.append(step.trail)
                if len(trail) > _MAX_STEPS:
                    raise LostError
        rough = trail[-1][-1]
        passed: Array = (rough + rough[self._polynomials.nearest(rough.conj(), rough)].conj()) / 2
        gaps = self._differences(np.concatenate([*trail, passed[None]]))
        collisions = round(abs(2 * np.angle(gaps[1:] / gaps[:-1]).sum() / np.pi))
        folds = abs(np.count_nonzero(passed.imag > 0) - np.count_nonzero(roots.imag > 0))
        return passed if collisions == folds else None
