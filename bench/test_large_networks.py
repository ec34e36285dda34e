"""Networks past 32 variables, and eigenvectors, beside LAPACK's unrefined answers."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg

import slowfold as sf
from network.large_reference import contact_graph, spring_network


def unlike_chain(beads):
    rng = np.random.default_rng(0)
    return sf.Network.chain(beads, rng.uniform(0.05, 0.2, beads), rng.uniform(0.9, 1.5, beads))


def test_slowest_order(race):
    k = np.linspace(0, 0.5, 32)
    matrices = unlike_chain(50).matrix(k)
    race(
        "50 beads in slowest order, a new model",
        lambda: unlike_chain(50).eigenvalues(k, order="slowest"),
        lambda: np.linalg.eigvals(matrices),
        peer_name="numpy.linalg.eigvals",
        count=k.size,
        limit=4,
    )


@pytest.mark.parametrize("beads", [50, 76, 150, 500])
def test_a_protein_to_six_positions(race, beads):
    contacts = contact_graph(beads)
    protein = sf.Network("0.01", 10, coupling=contacts)
    keep, matrix = protein.suggest(1, 6), protein.matrix(1)
    cut = protein.eigenvalues(1, order="slowest")[5:7].real.mean()

    def reduce():
        reduction = sf.Network("0.01", 10, coupling=contacts).reduce(1, keep, modes="slowest")
        return reduction.closure, reduction.drift, reduction.diffusion

    tracemalloc.start()
    assert all(np.isfinite(field).all() for field in reduce())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    race(
        f"{beads} beads to six positions, a new model ({peak / 1e6:.0f} MB at the peak)",
        reduce,
        lambda: scipy.linalg.schur(matrix, sort=lambda real, _: real > cut),
        peer_name="scipy.linalg.schur",
        **({"limit": 4} if beads == 76 else {}),
    )


def test_the_covariance_of_a_free_molecule(race):
    stiffness = spring_network(76)

    def ours():
        return sf.Network(0, 1, coupling=stiffness, mass=0, rigid=6).covariance(1)

    assert np.isfinite(ours()).all()
    race(
        "76 atoms in space, 6 rigid modes, covariance",
        ours,
        lambda: np.linalg.pinv(stiffness, 1e-10),
        "numpy.linalg.pinv",
        limit=10,
    )


@pytest.mark.parametrize("beads", [2, 5, 50])
def test_eigenvectors(race, beads):
    chain, k = unlike_chain(beads), np.linspace(0, 0.5, 20_000 // beads**2)
    matrices = chain.matrix(k)
    race(
        f"eigenvectors of {beads} beads",
        lambda: chain.eigenvectors(k, order="slowest"),
        lambda: np.linalg.eig(matrices),
        peer_name="numpy.linalg.eig",
        count=k.size,
    )
