"""Exact simulation beside sdeint's integrators, per step of the same system."""

import numpy as np
import pytest
import sdeint

from named_models import PAIR

FULL = PAIR.dynamics(0.05)
START = np.array([1.0, 0, 0, 0])
SIGMA = np.sqrt(2 * FULL.diffusion)[:, 1::2].copy()  # one Wiener process for each velocity
STEP = 0.01


def integrate(method, steps):
    t, rng = np.arange(steps) * STEP, np.random.default_rng(0)
    drift = FULL.drift
    return lambda: method(lambda y, _: drift @ y, lambda _y, _t: SIGMA, START, t, generator=rng)


@pytest.mark.parametrize("method", [sdeint.itoint, sdeint.itoEuler], ids=lambda f: f.__name__)
def test_one_long_path(race, method):
    t = np.arange(1_000_000) * STEP
    race(
        "simulate, one path of equal steps",
        lambda: FULL.simulate(t, START, rng=0),
        integrate(method, 10_000),
        peer_name=f"sdeint.{method.__name__}",
        count=len(t),
        peer_count=10_000,
        target=50,
    )
