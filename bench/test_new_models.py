"""Fits, samples and sweeps: each call has a new model, in floats, whose construction is timed."""

from itertools import cycle

import numpy as np
import pytest

import slowfold as sf
from named_models import EXAMPLE
from peers import by_eigenvectors, state_matrix

RATES = np.array([*EXAMPLE["omega"], *EXAMPLE["gamma"]])
# Close enough to the example that `by_eigenvectors` keeps the right modes, up to k = 0.08.
MODELS = (RATES * np.random.default_rng(0).uniform(0.99, 1.01, (1000, 4))).tolist()


def race_on_new_models(race, label, ours, peer, peer_name, target, tidy=np.asarray):
    """`ours` takes a pair, and `peer` its four rates. They must agree, once `tidy`."""
    our_models, peer_models = cycle(MODELS), cycle(MODELS)

    def our_turn():
        rates = next(our_models)
        return ours(sf.Oscillators(rates[:2], rates[2:]))

    def peer_turn():
        return peer(*next(peer_models))

    ours_found, theirs = tidy(our_turn()), tidy(peer_turn())
    np.testing.assert_allclose(ours_found, theirs, rtol=0, atol=1e-11 * abs(theirs).max())
    race(label, our_turn, peer_turn, peer_name, target=target)


@pytest.mark.parametrize(
    ("label", "k", "target"), [("200 k", np.linspace(0, 0.15, 200), 8), ("one k", 0.05, 0.5)]
)
def test_eigenvalues(race, label, k, target):
    race_on_new_models(
        race,
        f"A new model and {label}",
        lambda pair: pair.eigenvalues(k),
        lambda *rates: np.linalg.eigvals(state_matrix(*rates, k)),
        "Q and numpy eigvals",
        target,
        tidy=np.sort_complex,
    )


@pytest.mark.parametrize("keep", ["x1,v1", "x1,x2"])
def test_reduction(race, keep):
    k = np.linspace(0, 0.08, 200)
    race_on_new_models(
        race,
        f"A new model, reduced to {keep} at 200 k",
        lambda pair: pair.reduce(k, keep).closure,
        lambda *rates: by_eigenvectors(state_matrix(*rates, k), keep),
        "Q, numpy eig + solve",
        target=8,
    )


def test_step_of_a_fit(race):
    frequencies = np.linspace(0, 3, 500)

    def by_inverses(w1, w2, g1, g2):
        shifted = 1j * frequencies[:, None, None] * np.eye(4) - state_matrix(w1, w2, g1, g2, 0.05)
        gain = np.linalg.inv(shifted)
        return (gain * [0, 2 * g1, 0, 2 * g2]) @ gain.conj().swapaxes(1, 2)

    race_on_new_models(
        race,
        "A new model's spectral density at 500 frequencies",
        lambda pair: pair.dynamics(0.05).spectrum(frequencies),
        by_inverses,
        "Q and numpy inv",
        target=2,
    )


@pytest.mark.parametrize(("label", "decades"), [("near the example", 0.1), ("of any kind", 1)])
def test_a_model_for_each_point(race, label, decades):
    spread = 10 ** np.random.default_rng(0).uniform(-decades, decades, (5, 20_000))
    points = np.array([*RATES, 0.08])[:, None] * spread
    race(
        f"sf.eigenvalues, models {label}",
        lambda: sf.eigenvalues(*points),
        lambda: np.linalg.eigvals(state_matrix(*points)),
        "Q and numpy eigvals",
        points.shape[1],
        target=15,
    )
