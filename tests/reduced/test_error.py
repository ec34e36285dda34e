"""The Wasserstein distance between a reduction and the full model."""

import numpy as np
import pytest

import langevin_reference as exact
import slowfold as sf
from named_models import PAIR

EPS = np.finfo(float).eps
STATE = ("x1", "v1", "x2", "v2")
TRAPS = sf.Oscillators(omega=(7e4, 1.4e5), gamma=(2.2e6, 2.3e6), beta=2.4e20, mass=8.4e-15)
SLOW = sf.Oscillators(omega=(3e-10, 4e-10), gamma=(1e-9, 1.2e-9))
FAST = sf.Oscillators(omega=(3e9, 4e9), gamma=(1e10, 1.2e10))
KEPT = [
    ("x1", "covariance"),
    ("x2", "covariance"),
    ("x1,x2", "covariance"),
    ("x1,v1", "position"),
    ("x1,v1", "velocity"),
    ("x2,v2", "velocity"),
]


def test_the_example():
    reduced, t = PAIR.reduce(0.05, "x1"), [1, 5, 20]
    expected = [0.7318362112, 0.1719423601, 0.0019134798]
    np.testing.assert_allclose(reduced.error(t, 1), expected, rtol=0, atol=5e-11)
    lifted = np.r_[1, reduced.closure[:, 0]]
    full_mean = PAIR.dynamics(0.05).moments(t, lifted).mean[:, :1]
    np.testing.assert_allclose(
        reduced.dynamics().moments(t, 1).mean, full_mean, rtol=16 * EPS, atol=0
    )


@pytest.mark.parametrize(("keep", "noise"), KEPT)
@pytest.mark.parametrize(
    ("pair", "k"),
    [(PAIR, 0.05), (PAIR, 1e-9), (TRAPS, 3e9), (SLOW, 5e-20), (FAST, 5e18)],
    ids=["example", "nearly equal", "SI", "slow", "fast"],
)
def test_error_is_right_to_round_off_in_the_spread(pair, k, keep, noise):
    reduced = pair.reduce(k, keep, noise=noise)
    kept, rates = [STATE.index(name) for name in reduced.keep], abs(pair.eigenvalues(k))
    t = np.geomspace(1e-6 / rates.max(), 60 / rates.min(), 12)
    errors = reduced.error(t, np.zeros(4))
    with exact.precise():
        full = exact.full_system(pair, k)
        own = exact.balls(reduced.drift), exact.balls(reduced.diffusion)
        for time, error in zip(t, errors, strict=True):
            laws = (
                exact.block(exact.transition(*full, time)[1], kept),
                exact.transition(*own, time)[1],
            )
            spread = np.sqrt(float(laws[0].trace() + laws[1].trace()))
            assert abs(error - exact.wasserstein([0], *laws)) <= 32 * EPS * spread


@pytest.mark.parametrize(("keep", "noise"), KEPT)
def test_kept_variables_are_lifted_and_a_full_state_is_not(keep, noise):
    reduced = PAIR.reduce(0.05, keep, noise=noise)
    kept, start = [STATE.index(name) for name in reduced.keep], np.array([3.0, -1, 2, 0.5])
    # On the manifold the means agree, so the start drops out.
    centred = reduced.error(2, np.zeros(4))
    assert reduced.error(2, start[kept]) == pytest.approx(centred, rel=0, abs=1e-14)
    with exact.precise():
        full_map, _ = exact.transition(*exact.full_system(PAIR, 0.05), 2)
        own_map = (2 * exact.balls(reduced.drift)).exp()
    shift = (exact.doubles(full_map) @ start)[kept] - exact.doubles(own_map) @ start[kept]
    assert reduced.error(2, start) == pytest.approx(
        np.hypot.reduce([centred, *shift]), rel=1e-13, abs=0
    )


def test_shapes_and_limits():
    reduced = PAIR.reduce(0.05, "x1,x2")
    assert isinstance(reduced.error(1, [1, 0]), float)
    assert reduced.error(0, [1, 0]) == 0
    assert reduced.error(1e300, [1, 0]) < 1e-14
    assert reduced.error([], [1, 0]).shape == (0,)
    t = np.linspace(0, 9, 20_000).reshape(2, -1)
    assert reduced.error(t, [1, 0])[1, -1] == pytest.approx(
        reduced.error(9, [1, 0]), rel=1e-13, abs=0
    )


@pytest.mark.parametrize(("pair", "k", "unit"), [(PAIR, 0.05, 1), (FAST, 5e18, 1e-10)])
def test_an_indefinite_covariance_is_refused_but_later_times_are_not(pair, k, unit):
    reduced = pair.reduce(k, "x1,v1")
    for early in (1e-30, 1e-9, 0.3):
        with pytest.raises(ValueError, match=f'no law at t = {early * unit:g}:.*noise="position"'):
            reduced.error(unit * np.array([0, early, 5]), [1, 0])
    at_start, late, settled = reduced.error(unit * np.array([0, 5, 1000]), [0, 0])
    assert at_start == 0
    assert settled < 1e-14 < late


def test_a_second_step_has_the_error_of_the_direct_reduction():
    direct = PAIR.reduce(0.05, "x1").error([1, 5], 1)
    for first in ("x1,v1", "x1,x2"):
        stepped = PAIR.reduce(0.05, first).reduce("x1")
        np.testing.assert_allclose(stepped.error([1, 5], 1), direct, rtol=1e-13, atol=0)


def test_a_series_converges_to_the_error_of_the_exact_reduction():
    limit = PAIR.reduce(0.02, "x1,x2").error(5, [1, 0])
    gaps = [abs(PAIR.series("x1,x2", n)(0.02).error(5, [1, 0]) - limit) for n in (2, 8, 30)]
    assert gaps[0] > gaps[1] > 1e-13 > gaps[2]


def test_a_series_that_has_diverged_into_growth_is_refused():
    with pytest.warns(RuntimeWarning, match="radius"):
        diverged = PAIR.series("x1", 2)(2)
    assert diverged.drift[0, 0] > 0
    with pytest.raises(ValueError, match="no stationary law"):
        diverged.dynamics()


def test_bad_input():
    with pytest.raises(ValueError, match=r"each of \(x1\) or of \(x1, v1, x2, v2\)"):
        PAIR.reduce(0.05, "x1").error(1, [1, 0])
    with pytest.raises(ValueError, match="t must be 0 or later"):
        PAIR.reduce(0.05, "x1").error(-1, 1)
    with pytest.raises(ValueError, match="not valid"):
        PAIR.reduce(0.1, "x1,x2", continuation=True).error(1, [1, 0])


def test_past_the_end_an_error_to_many_digits_is_quietly_nan():
    error = PAIR.reduce([0.05, 0.5], "x1,x2", digits=20).error(1, [1, 0])
    assert error[0] == pytest.approx(PAIR.reduce(0.05, "x1,x2").error(1, [1, 0]), rel=1e-12, abs=0)
    assert np.isnan(error[1])
