"""The projected noise at one exact k, to any precision. csrc/pair/projection.h derives it."""

from __future__ import annotations

from fractions import Fraction

from slowfold._exact.ball import Ball, require_accuracy, with_enough_precision
from slowfold._exact.matrices import Matrix, entries
from slowfold._reduced.selection import Selection

from . import units
from .atlas import Atlas
from .beads import Beads
from .closures import in_user_units, limit_at_zero


def project(atlas: Atlas, k: Fraction, selection: Selection, bits: int) -> dict[str, Matrix] | None:
    """The diffusion and the covariance, or None where the projector is infinite."""
    beads, stretch, size = atlas.beads, atlas.stretch_at(k), len(selection.keep)
    slots = stretch.slots_of(selection)

    def both_at(k: Fraction, precision: int) -> Matrix:
        roots = beads.quartic(k).roots(precision, stretch.kind.real_roots)
        kept = [roots[slot] for slot in slots]
        others = [root for slot, root in enumerate(roots) if slot not in slots]
        both = (_of_one if size == 1 else _of_two)(beads, k, selection, kept, others)
        for matrix in both:
            require_accuracy(entries(matrix), bits + 4)
        return both[0] + both[1]

    if not atlas.splits(k, selection):
        rows = with_enough_precision(lambda precision: both_at(beads.rescaled(k), precision), bits)
    elif k or beads.resultant or atlas.always_splits(selection):
        return None  # a spring leaves equal eigenvalues only one eigenvector
    elif not (rows := limit_at_zero(beads, both_at, bits) or []):
        return None
    return {
        name: in_user_units(
            [[x * beads.temperature for x in row] for row in matrix],
            units.exponents(beads.scale, name, selection.kept, selection.kept),
        )
        for name, matrix in (("diffusion", rows[:size]), ("covariance", rows[size:]))
    }


def _of_one(
    beads: Beads, k: Fraction, selection: Selection, kept: list[Ball], others: list[Ball]
) -> tuple[Matrix, Matrix]:
    (root,), own = kept, selection.kept[0] // 2
    slope = (root - others[0]) * (root - others[1]) * (root - others[2])
    direct = root * (root + beads.gamma[1 - own]) + (beads.omega_sq[1 - own] + k)
    noise = (direct * direct * beads.gamma[own] + k * k * beads.gamma[1 - own]) / (slope * slope)
    return [[noise]], [[-noise / root]]


def _of_two(
    beads: Beads, k: Fraction, selection: Selection, kept: list[Ball], others: list[Ball]
) -> tuple[Matrix, Matrix]:
    trace, product = kept[0] + kept[1], kept[0] * kept[1]
    level, slope = others[0] * others[1] - product, trace - others[0] - others[1]  # H modulo F
    mirrored = level + trace * slope
    norm = level * mirrored + product * slope * slope

    def response(variable: int, bead: int) -> tuple[Ball, Ball]:
        a, b = 0 * trace + k, 0 * trace
        if variable // 2 == bead:
            a, b = a + beads.omega_sq[1 - bead] - product, trace + beads.gamma[1 - bead]
        if variable % 2:
            a, b = -b * product, a + b * trace
        return (a * mirrored + b * slope * product) / norm, (b * level - a * slope) / norm

    rows = [[response(variable, bead) for bead in range(2)] for variable in selection.kept]

    def gram(part: int, i: int, j: int) -> Ball:
        first, second = (rows[i][n][part] * rows[j][n][part] * beads.gamma[n] for n in range(2))
        return first + second

    noise = [[gram(1, i, j) for j in range(2)] for i in range(2)]
    return noise, [
        [-(noise[i][j] + gram(0, i, j) / product) / trace for j in range(2)] for i in range(2)
    ]
