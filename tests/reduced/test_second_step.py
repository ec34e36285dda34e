"""The paper's diagram commutes: both paths to one position, and the direct reduction, agree."""

import pickle

import mpmath
import numpy as np
import pytest

import slowfold as sf
from named_models import PAIR

PATHS = [("x1,v1", "x1"), ("x1,x2", "x1"), ("x2,v2", "x2"), ("x1,x2", "x2")]


def check_paths(pair, k, paths=PATHS, tolerance=1e-13, **options):
    for first, keep in paths:
        halfway, direct = pair.reduce(k, first, **options), pair.reduce(k, keep, **options)
        stepped = halfway.reduce(keep)
        assert (stepped.keep, stepped.modes) == (direct.keep, direct.modes)
        np.testing.assert_array_equal(stepped.valid, halfway.valid & direct.valid)
        np.testing.assert_array_equal(stepped.realizable, stepped.valid)
        shown = np.ones_like(stepped.valid) if options.get("continuation") else stepped.valid
        for name in ("closure", "drift", "diffusion", "covariance"):
            ours, theirs = getattr(stepped, name), getattr(direct, name)
            assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
            for a, b in zip(ours[shown], theirs[shown], strict=True):
                assert abs(a - b).max() <= tolerance * abs(b).max(), (name, first, keep)
        assert all(map(mpmath.isnan, stepped.drift[~shown].flat))
        np.testing.assert_array_equal(stepped.eigenvalues, direct.eigenvalues)


def test_the_diagram_commutes_on_random_models():
    rng = np.random.default_rng(5)
    for _ in range(15):
        gamma = 10 ** rng.uniform(-1, 1, 2)
        pair = sf.Oscillators(gamma / 2 * 10 ** rng.uniform(-2, 0, 2), gamma)
        kc = pair.critical_coupling()
        check_paths(pair, kc * np.array([0, 1e-9, rng.random(), 1 - 1e-6, 1, 1.5]))


@pytest.mark.parametrize(
    ("omega", "gamma"),
    [
        (0.3, 1),
        ((0.3, 0.3 + 1e-12), 1),
        ((0.3, 0.2), (1, 2)),  # slow1 meets fast1, inside the range of (x1, v1)
        ((0.15, 1.1), (0.63, 2.7)),  # a complex window
        ((0.5, 0.4), (1, 1.25)),  # critical damping
        ((1, 0.3), 1),
        ((5, 35), (26, 74)),
        ((1e-9, 1e-8), (1, 2)),
        ((3e29, 4e29), (1e30, 1.2e30)),
    ],
)
def test_the_diagram_commutes_on_hard_models(omega, gamma):
    pair = sf.Oscillators(omega, gamma)
    scale = max(pair.gamma) ** 2
    folds = [x for point in pair.critical_points() for x in (point.k, np.nextafter(point.k, 1e99))]
    check_paths(pair, [0, *(scale * np.array([1e-200, 1e-18, 1e-3, 0.01, 0.1, 100])), *folds])


@pytest.mark.parametrize(("first", "keep"), PATHS)
def test_the_second_step_is_a_mode_of_the_first_steps_own_drift(first, keep):
    halfway = PAIR.reduce(0.05, first)
    stepped = halfway.reduce(keep)
    values, vectors = np.linalg.eig(halfway.drift)
    mode = np.argmin(abs(values - halfway.eigenvalues[halfway.modes.index(f"slow{keep[1]}")]))
    shape = vectors[:, mode] / vectors[halfway.keep.index(keep), mode]
    np.testing.assert_allclose(stepped.drift[0, 0], values[mode], rtol=1e-14, atol=0)
    np.testing.assert_allclose(stepped.lift(1), halfway.lift(shape.real), rtol=1e-13, atol=0)


def test_without_its_default_mode_a_step_takes_the_slowest_that_was_kept():
    halfway = PAIR.reduce(0.01, "x1,x2", modes="fast2,fast1")
    assert halfway.reduce("x2").modes == ("fast1",)
    chosen = halfway.reduce("x2", modes="fast2")
    assert chosen.drift == PAIR.eigenvalues(0.01)[3].real
    with pytest.raises(ValueError, match="modes must name 1 of fast2, fast1"):
        halfway.reduce("x2", modes="slow2")
    with pytest.raises(ValueError, match="for 'slowest', take it in both steps"):
        halfway.reduce("x2", modes="slowest")


def test_a_branch_that_is_real_again_has_still_ended():
    pair = sf.Oscillators((0.15, 1.1), (0.63, 2.7))
    halfway = pair.reduce([0.004, 0.03, 0.08], "x2,v2", modes="slow2,fast1")
    assert halfway.valid.all()
    assert np.isreal(halfway.eigenvalues[2]).all()
    assert halfway.reduce("x2").valid.tolist() == [True, False, False]


@pytest.mark.parametrize("digits", [None, 20])
def test_the_variance_is_that_of_the_chosen_noise(digits):
    halfway = PAIR.reduce([0.05, 1], "x1,v1", noise="velocity", digits=digits)
    stepped = halfway.reduce("x1")
    assert stepped.valid.tolist() == [True, False]
    assert abs(stepped.diffusion[0, 0, 0] * halfway.omega_sq[0] + stepped.drift[0, 0, 0]) < 1e-16


def test_continuation():
    check_paths(PAIR, [0.05, 0.1, 3], continuation=True)
    check_paths(sf.Oscillators((0.3, 0.2), (1, 2)), [0.05, 0.3, 3], continuation=True)


@pytest.mark.parametrize("pair", [PAIR, sf.Oscillators(("0.3", "0.2"), (1, 2))])
def test_digits(pair):
    k = [0, "1e-30", "0.05", pair.critical_coupling(digits=50), 1]
    with mpmath.workdps(5):
        check_paths(pair, k, tolerance=1e-49, digits=50)
    check_paths(pair, k, PATHS[:2], tolerance=1e-49, digits=50, continuation=True)
    assert type(pair.reduce(0.01, "x1,x2", digits=20).reduce("x1").drift[0, 0]) is mpmath.mpf


def test_the_step_uses_the_reduced_model_and_not_the_full_one():
    with pytest.warns(RuntimeWarning, match="radius"):
        weak = PAIR.series("x1,x2", 1)([0.05, 0.2])
    for column, keep in enumerate(("x1", "x2")):
        stepped = weak.reduce(keep)
        alpha = np.sort(np.linalg.eigvals(weak.drift))[:, 1 - column]
        assert stepped.valid.all()
        np.testing.assert_allclose(stepped.drift[:, 0, 0], alpha, rtol=1e-14, atol=0)
        variance = weak.covariance[:, column, column]
        np.testing.assert_allclose(
            stepped.diffusion[:, 0, 0], -alpha * variance, rtol=1e-14, atol=0
        )
        assert abs(stepped.drift[0, 0, 0] - PAIR.reduce(0.05, keep).drift[0, 0]) > 1e-4


def test_a_truncated_model_without_a_real_mode():
    stepped = sf.Oscillators((1, 2), (0.3, 0.5)).series("x1,v1", 2)(0.01).reduce("x1")
    assert not stepped.valid
    assert "no real slow mode" in repr(stepped)


def test_other_modes():
    stepped = PAIR.reduce(0.05, "x1,v1", modes="fast2,slow1").reduce("x1")
    np.testing.assert_allclose(stepped.closure, PAIR.reduce(0.05, "x1").closure, rtol=1e-13, atol=0)


@pytest.mark.parametrize("shape", [(), (0,), (2, 1, 3)])
def test_shapes_and_pickling(shape):
    stepped = pickle.loads(pickle.dumps(PAIR.reduce(np.full(shape, 0.05), "x1,v1").reduce("x1")))
    assert np.shape(stepped.valid) == np.shape(stepped.k) == shape
    assert stepped.closure.shape == (*shape, 3, 1)
    assert stepped.covariance.shape == stepped.diffusion.shape == (*shape, 1, 1)
    assert stepped.eigenvalues.shape == (*shape, 1)
    assert not stepped.drift.flags.writeable


def test_an_invalid_result_says_which_step_ended():
    assert "fast1 meets slow2" in repr(PAIR.reduce(0.1, "x1,v1").reduce("x1"))
    underdamped = sf.Oscillators((0.3, 0.2), (1, 2)).reduce(1, "x1,v1")
    assert "slow1 meets fast1" in repr(underdamped.reduce("x1"))


@pytest.mark.parametrize(
    ("first", "modes", "keep", "message"),
    [
        ("x1,v1", None, "x2", "keep must name some but not all of .'x1', 'v1'."),
        ("x1,x2", None, "x1,x2", "keep must name some but not all"),
        ("x1,v1", None, "v1", "keep must be"),
        ("x1", None, "x1", "cannot be reduced further"),
    ],
)
def test_refusals(first, modes, keep, message):
    with pytest.raises(ValueError, match=message):
        PAIR.reduce(0.01, first, modes=modes).reduce(keep)
