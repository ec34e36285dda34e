"""Every critical point of a chain of unlike beads, on a new model.

Neither peer names the branches, finds crossings, or proves that it has missed nothing.
"""

import warnings
from functools import partial
from itertools import combinations

import numpy as np
import pytest

import slowfold as sf
from network.families import chain

EPS = 2.0**-52


def unlike_beads(n):
    rng = np.random.default_rng(n)
    return [f"{x:.4f}" for x in rng.uniform(0.04, 0.36, n)], [
        f"{x:.2f}" for x in rng.uniform(1, 2, n)
    ]


def critical_couplings(wells, friction):
    return np.array([p.k for p in sf.Network.chain(len(wells), wells, friction).critical_points()])


def by_bisection(wells, friction):
    """Where the number of real eigenvalues changes, between the points of a grid."""
    n = len(wells)
    base, slope = np.eye(2 * n, k=n), np.zeros((2 * n, 2 * n))
    base[n:] = -np.hstack([np.diag(np.array(x, float)) for x in (wells, friction)])
    slope[n:, :n] = -chain(n)

    def real_count(k):
        return (np.linalg.eigvals(base + k[:, None, None] * slope).imag == 0).sum(1)

    grid = np.geomspace(1e-4, 100, 1000)
    counts = real_count(grid)
    (changes,) = np.nonzero(np.diff(counts))
    low, high = grid[changes], grid[changes + 1]
    for _ in range(46):
        middle = (low + high) / 2
        before = real_count(middle) == counts[changes]
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return low


def by_eastereig(eastereig, wells, friction):
    """Its candidates from each two eigenvalues' series of order 12, about five couplings."""
    n = len(wells)

    class Chain(eastereig.OP):
        def __init__(self, k):
            self.setnu0(k)
            self._lib = "numpy"
            stiffness, damping = (np.diag(np.array(x, float)) + 0j for x in (wells, friction))
            self.K = [stiffness + k * chain(n), damping, np.eye(n) + 0j]
            self.dK = [
                lambda order, terms=terms: terms[order] if order < len(terms) else 0
                for terms in ([self.K[0], chain(n) + 0j], [damping], [self.K[2]])
            ]
            self.flda = [None, eastereig.lda_func.Lda, eastereig.lda_func.Lda2]

    found = []
    for k in np.geomspace(0.05, 0.8, 5) * (1 - 0.1j):
        model = Chain(k)
        model.createSolver(pb_type="PEP")
        model.solver.solve()
        series = model.solver.extract(range(2 * n))
        for eigenvalue in series:
            eigenvalue.getDerivatives(12, model)
        found += [z for a, b in combinations(series, 2) for z in eastereig.EP(a, b).locate()]
    return np.array(found)


def worst_error(found, exact):
    """In eps, of whichever candidate is nearest to each critical point."""
    return abs(found[:, None] / exact - 1).min(0).max() / EPS


@pytest.mark.parametrize("n", [5, 8, 12, 16])
def test_beside_a_grid(race, n):
    beads, found = unlike_beads(n), []
    race(
        f"all critical points of {n} beads, on a new model",
        lambda: found.append(critical_couplings(*beads)),
        partial(by_bisection, *beads),
        "eigvals on a grid, bisected",
        once=n > 8,
    )
    assert worst_error(found[0], by_bisection(*beads)) < 1e-6 / EPS


def test_beside_eastereig(race):
    with warnings.catch_warnings(action="ignore"):
        peer = partial(by_eastereig, pytest.importorskip("eastereig"), *unlike_beads(5))
        ours = partial(critical_couplings, *unlike_beads(5))
        points = sf.Network.chain(5, *unlike_beads(5)).critical_points(digits=30)
        exact = np.array([float(p.k) for p in points])
        errors = [worst_error(side(), exact) for side in (ours, peer)]
        race(
            "all critical points of 5 beads, on a new model", ours, peer, "EasterEig", errors=errors
        )
