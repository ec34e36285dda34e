"""A new network that is used once, beside NumPy. Both sides start from the beads' numbers."""

from functools import partial

import numpy as np
import pytest
import scipy.linalg

import slowfold as sf
from network.families import chain
from network.large_reference import contact_graph

K = np.linspace(0, 0.5, 200)
ONE_K = np.array([0.3])


def unlike_beads(n):
    """Wells and frictions, with ω from 0.3 to 0.9 of critical."""
    rng = np.random.default_rng(n)
    friction = rng.uniform(0.8, 2, n)
    return (rng.uniform(0.3, 0.9, n) * friction / 2) ** 2, friction


def matrices(wells, friction, k):
    n = len(wells)
    springs = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    springs[0, 0] = springs[-1, -1] = 1
    stiffness = np.diag(wells) + k[:, None, None] * springs
    state = np.zeros((len(k), 2 * n, 2 * n))
    state[:, :n, n:], state[:, n:, :n], state[:, n:, n:] = np.eye(n), -stiffness, -np.diag(friction)
    return state


@pytest.mark.parametrize(
    ("n", "k", "order", "limit"),
    [
        (5, K, "slowest", 0.5),
        (16, K, "slowest", 1),
        (5, K, "branch", 0.75),
        (8, K, "branch", 1),
        (16, K, "branch", 10),
        (5, ONE_K, "slowest", 4),
        (16, ONE_K, "slowest", 4),
    ],
)
def test_eigenvalues(race, n, k, order, limit):
    beads, ours = unlike_beads(n), k if k.size > 1 else k.item()
    race(
        f"{n} beads, {k.size} k, {order} order",
        lambda: sf.Network.chain(n, *beads).eigenvalues(ours, order=order),
        lambda: np.linalg.eigvals(matrices(*beads, k)),
        "eigvals",
        limit=limit,
    )


@pytest.mark.parametrize("kind", ["pair", "network"])
def test_lowest_modes_cost_what_slowest_do(race, kind):
    """Both keep the same modes here. The limit allows for a busy machine."""
    k = np.linspace(0, 0.02, 2**16 if kind == "pair" else 200)

    def new():
        if kind == "pair":
            return sf.Oscillators((0.3, 0.4), (1, 1.2))
        return sf.Network.chain(5, *unlike_beads(5))

    for work, call in [
        ("eigenvalues", lambda order: new().eigenvalues(k, order=order)),
        ("reduction", lambda order: new().reduce(k, "x1,x2", modes=order)),
    ]:
        ours, peer = partial(call, "lowest"), partial(call, "slowest")
        race(f"{kind}, lowest {work}", ours, peer, "slowest", k.size, limit=1.15)


def test_eigenvectors(race):
    beads = unlike_beads(8)
    race(
        "8 beads, 200 k, eigenvectors",
        lambda: sf.Network.chain(8, *beads).eigenvectors(K, order="slowest"),
        lambda: np.linalg.eig(matrices(*beads, K)),
        "eig",
        limit=1.5,
    )


@pytest.mark.parametrize(("k", "limit"), [(np.array([0.03]), 4), (K, 1)], ids=["one", "many"])
def test_the_two_slowest_modes(race, k, limit):
    beads, kept, ours = unlike_beads(5), [0, 4], k if k.size > 1 else k.item()

    def reduce():
        found = sf.Network.chain(5, *beads).reduce(ours, "x1,x5", modes="slowest")
        return found.closure, found.drift, found.diffusion

    def by_eig():
        state = matrices(*beads, k + 1e-9)  # at 0 its `solve` would raise
        values, vectors = np.linalg.eig(state)
        modes = np.take_along_axis(vectors, np.argsort(-values.real)[:, None, :2], axis=2)
        lift = np.linalg.solve(modes[:, kept].swapaxes(1, 2), modes.swapaxes(1, 2)).real
        drift = state[:, kept] @ lift.swapaxes(1, 2)
        half = drift @ np.linalg.inv(-state[:, 5:, :5])[:, kept][:, :, kept]
        return lift, drift, -(half + half.swapaxes(1, 2)) / 2

    race(f"5 beads to two modes, {k.size} k", reduce, by_eig, "eig and solve", limit=limit)


def test_a_protein_to_six_positions(race):
    contacts, k = contact_graph(76), np.linspace(0.1, 10, 4096)
    protein = sf.Network(0.01, 10, coupling=contacts)
    keep, matrix = protein.suggest(1, 6), protein.matrix(1)
    cut = protein.eigenvalues(1, order="slowest")[5:7].real.mean()
    race(
        "76 beads to six positions, 4,096 k",
        lambda: sf.Network(0.01, 10, coupling=contacts).reduce(k, keep, modes="slowest"),
        lambda: scipy.linalg.schur(matrix, sort=lambda real, _: real > cut),
        "sorted schur",
        count=k.size,
        peer_count=1,
        once=True,
        limit=0.2,
    )


def test_a_long_scan(race):
    beads, k = unlike_beads(8), np.linspace(0, 0.5, 2**18)
    race(
        "8 beads, 2^18 k",
        lambda: sf.Network.chain(8, *beads).eigenvalues(k),
        lambda: np.linalg.eigvals(matrices(*beads, k[::128])),
        "eigvals",
        count=k.size,
        peer_count=k.size // 128,
        target=50,
    )


def family(name, n):
    wells, friction = unlike_beads(n)
    spin = np.eye(n, k=1) - np.eye(n, k=-1)
    ring = chain(n) + np.outer(ends := np.eye(n)[0] - np.eye(n)[-1], ends)
    return {"stiffness": wells, "friction": friction, "coupling": chain(n)} | {
        "chain": {},
        "ring": {"coupling": ring},
        "ring of like beads": {"stiffness": 0.09, "friction": 1, "coupling": ring},
        "free": {"stiffness": 0},
        "undamped": {"friction": 0},
        "free and undamped": {"stiffness": 0, "friction": 0},
        "gyroscopic": {"friction": {0: 0.1 * friction, 1: spin}},
        "stiff": {"friction": 1e6 * friction},
        "overdamped": {"mass": 0},
        "critically damped": {"stiffness": 0.25, "friction": 1},
    }[name]


@pytest.mark.parametrize("n", [5, 16])
@pytest.mark.parametrize(
    "name",
    [
        "ring",
        "ring of like beads",
        "free",
        "undamped",
        "free and undamped",
        "gyroscopic",
        "stiff",
        "overdamped",
        "critically damped",
    ],
)
def test_no_family_is_a_cliff(race, name, n):
    hard, usual = family(name, n), family("chain", n)
    race(
        f"{n} beads, {name}, 200 k",
        lambda: sf.Network(**hard).eigenvalues(K, order="slowest"),
        lambda: sf.Network(**usual).eigenvalues(K, order="slowest"),
        "a chain",
        limit=3,
    )
