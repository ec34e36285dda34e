"""Roots of many quartics, against companion matrices and pyquartic."""

import numpy as np
import pytest

import slowfold as sf
from quartic_families import families
from slowfold._core import kernels

COUNT, PEER_COUNT = 200_000, 5_000
EPS = np.finfo(float).eps


def companion_roots(rows):
    matrices = np.zeros((len(rows), 4, 4))
    matrices[:, 0] = -rows[:, 1:] / rows[:, :1]
    matrices[:, 1:, :3] = np.eye(3)
    return np.linalg.eigvals(matrices)


def pyquartic_roots(rows):
    solve = pytest.importorskip("pyquartic").solve_quartic
    return [solve(*row) for row in rows.tolist()]


def worst_errors(rows, peer):
    exact = sf.quartic.roots(rows, digits=20).astype(complex)[:, :, None]
    size = np.abs(exact) + (exact == 0)
    return [
        (np.abs(np.array(solve(rows))[:, None] - exact) / size).min(axis=2).max() / EPS
        for solve in (sf.quartic.roots, peer)
    ]


def left_open(rows):
    return kernels.quartic_roots(rows.ravel(), np.empty(8 * len(rows)))


@pytest.mark.parametrize(
    ("family", "peer", "peer_name", "target"),
    [
        ("normal", companion_roots, "eigvals of companions", 40),
        ("normal", pyquartic_roots, "pyquartic", None),
        ("exact double", companion_roots, "eigvals of companions", None),
        ("rounded double", companion_roots, "eigvals of companions", None),
        ("twenty decades", companion_roots, "eigvals of companions", None),
    ],
)
def test_roots(race, family, peer, peer_name, target):
    rows = families(COUNT)[family]
    race(
        f"Quartic roots, {family}",
        lambda: sf.quartic.roots(rows),
        lambda: peer(rows[:PEER_COUNT]),
        peer_name=peer_name,
        count=COUNT,
        peer_count=PEER_COUNT,
        target=target,
        errors=worst_errors(rows[:1000], peer),
        fallback=left_open(rows).size / COUNT,
    )


def test_rows_that_leave_the_fast_path(race):
    rows = families(1000)["rounded quadruple"]
    rows = rows[left_open(rows)]
    race(
        "Quartic roots, rows that need exact arithmetic",
        lambda: sf.quartic.roots(rows),
        lambda: companion_roots(rows),
        peer_name="eigvals of companions",
        count=len(rows),
        errors=worst_errors(rows, companion_roots),
        fallback=1,
    )


def test_discriminant(race):
    rows = families(COUNT)["normal"]
    race(
        "Quartic, number of real roots",
        lambda: sf.quartic.discriminant(rows).real_roots,
        lambda: np.sum(companion_roots(rows[:PEER_COUNT]).imag == 0, axis=1),
        peer_name="eigvals of companions",
        count=COUNT,
        peer_count=PEER_COUNT,
    )
