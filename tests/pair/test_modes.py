"""Slowest order and the projected noise, against mpmath's eigenvectors of Q."""

from fractions import Fraction
from functools import cache
from itertools import combinations

import mpmath
import numpy as np
import pytest

import slowfold as sf
from named_models import EXAMPLE, MODELS, PAIR
from reference import EPS, MODES, STATE, Reference
from slowfold._pair.exact import pointwise
from sweeps import stress

mp = mpmath.mp.clone()
mp.dps = 120
QUICK = ["example", "identical", "three points", "underdamped", "shared root", "SI units"]
DEFECTIVE = ["identical, critically damped", "zero discriminant"]  # no basis of eigenvectors
NAMES = [name if name in QUICK else stress(name) for name in MODELS if name not in DEFECTIVE]


def number(x):
    return mp.mpf(Fraction(x).numerator) / Fraction(x).denominator


@cache
def modes_of(name, k):
    """Eigenvalues, right and left eigenvectors, and D."""
    pair, k = sf.Oscillators(**MODELS[name]), number(k)
    (w1, w2), (g1, g2) = ([number(x) for x in rates] for rates in (pair.omega, pair.gamma))
    q = [[0, 1, 0, 0], [-(w1**2) - k, -g1, k, 0], [0, 0, 0, 1], [k, 0, -(w2**2) - k, -g2]]
    values, right = mp.eig(mp.matrix(q))
    return values, right, right**-1, mp.diag([0, g1, 0, g2]) / number(pair.beta) / number(pair.mass)


def block(matrix, rows, columns):
    return mp.matrix([[matrix[i, j] for j in columns] for i in rows])


def reference(name, k, keep, places):
    values, right, left, d = modes_of(name, k)
    kept, size = [STATE.index(x) for x in keep.split(",")], len(places)
    shapes, weights = block(right, kept, places), block(left, places, range(4))
    driven = weights * d * weights.T
    held = mp.matrix(size)
    for i, j in np.ndindex(size, size):
        held[i, j] = -2 * driven[i, j] / (values[places[i]] + values[places[j]])
    rest = [index for index in range(4) if index not in kept]
    return {
        "closure": block(right, rest, places) * shapes**-1,
        "diffusion": shapes * driven * shapes.T,
        "covariance": shapes * held * shapes.T,
    }


def nearest(name, k, wanted):
    values, places = modes_of(name, k)[0], []
    for z in wanted:
        places.append(min({0, 1, 2, 3} - set(places), key=lambda i: abs(values[i] - z)))
    return places


def error(name, keep, field, got, want):
    units = np.array(Reference(**MODELS[name]).units(keep, field), float)
    want = np.array(want.tolist(), object)
    miss = np.array([[mp.convert(x) for x in row] for row in got.tolist()], object) - want
    return float(abs(miss * units).max() / abs(want * units).max())


def couplings(pair):
    scale = float(min(pair.omega)) ** 2
    ends = [point.k for point in pair.critical_points()]
    near = [end * (1 + offset) for end in ends for offset in (-0.1, -1e-10, -4 * EPS, 4 * EPS, 0.1)]
    return [1e-18 * scale, 0.01 * scale, 30 * scale, *near]


@pytest.mark.parametrize("name", NAMES)
def test_projected_noise_meets_the_contract(name):
    pair = sf.Oscillators(**MODELS[name])
    k = couplings(pair)
    for keep, modes in [*MODES.items(), ("x1,v1", "slow1,slow2"), ("x1,x2", "fast1,fast2")]:
        options = {"modes": modes, "noise": "projected", "continuation": True}
        got, precise = pair.reduce(k, keep, **options), pair.reduce(k, keep, digits=45, **options)
        plain = pair.reduce(k, keep, modes=modes, continuation=True)
        assert np.array_equal(got.closure, plain.closure, equal_nan=True)
        assert np.array_equal(got.valid, plain.valid)
        assert np.array_equal(got.realizable, plain.valid)
        for n in np.flatnonzero(np.isfinite(plain.drift[:, 0, 0])):
            want = reference(name, k[n], keep, nearest(name, k[n], precise.eigenvalues[n]))
            for field in ("diffusion", "covariance"):
                assert error(name, keep, field, getattr(got, field)[n], want[field]) < 16 * EPS
                assert error(name, keep, field, getattr(precise, field)[n], want[field]) < 1e-44


@pytest.mark.parametrize("name", ["example", "identical", "identical, underdamped", "shared root"])
def test_projected_noise_at_zero_is_the_limit(name):
    pair, tiny = sf.Oscillators(**MODELS[name]), Fraction(1, 10**40)
    for keep in MODES:
        got = pair.reduce(0.0, keep, noise="projected", continuation=True)
        precise = pair.reduce(0, keep, noise="projected", continuation=True, digits=20)
        labels = pair.reduce(tiny, keep, digits=60).eigenvalues
        want = reference(name, tiny, keep, nearest(name, tiny, labels))
        for field in ("diffusion", "covariance"):
            assert error(name, keep, field, getattr(got, field), want[field]) < 16 * EPS
            assert error(name, keep, field, getattr(precise, field), want[field]) < 1e-19


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    ("rates", "k", "keep", "modes"),
    [
        ((0.25, 1), 3 / 32, "x1,x2", None),  # exactly at the end
        (((0.5, 0.4), (1, 1.2)), 0, "x1", None),  # critical damping
        (((5, 35), (26, 74)), 1, "x1,v1", None),  # a lasting double root
    ],
)
def test_an_infinite_projector_leaves_no_noise(rates, k, keep, modes, digits):
    got = sf.Oscillators(*rates).reduce(k, keep, modes=modes, noise="projected", digits=digits)
    assert (got.valid, got.realizable) == (True, False)
    assert np.isfinite(got.drift.astype(float)).all()
    assert np.isnan(np.array([got.diffusion, got.covariance], float)).all()


@pytest.mark.parametrize("name", ["example", "identical", "stiff", "three points"])
def test_projected_noise_stays_in_the_kernel(variant, name, monkeypatch):
    monkeypatch.delattr(pointwise, "projection")
    pair = sf.Oscillators(**MODELS[name])
    k = pair.critical_coupling() * np.r_[0, np.geomspace(1e-18, 0.999, 99)]
    for keep in MODES:
        whole = pair.reduce(k, keep, noise="projected")
        assert whole.realizable.all()
        assert np.array_equal(
            pair.reduce(k[9], keep, noise="projected").diffusion, whole.diffusion[9]
        )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("keep", MODES)
def test_the_slowest_modes_meet_the_contract(name, keep):
    pair, size = sf.Oscillators(**MODELS[name]), len(MODES[keep])
    k = couplings(pair)[1:]
    results = [
        pair.reduce(k, keep, modes="slowest", **options)
        for options in ({}, {"digits": 20}, {"method": "newton"})
    ]
    for n, value in enumerate(k):
        values = modes_of(name, value)[0]
        rate = max(map(abs, values))

        def key(place, values=values, rate=rate):
            real, imag = (
                mp.nint(x / rate * 10**40) for x in (values[place].real, values[place].imag)
            )
            return -real, abs(imag), -imag

        order = sorted(range(4), key=key)
        kept = [key(place) for place in order[:size]]
        valid = not sum(x[2] for x in kept) and key(order[size]) not in kept
        if valid:
            shapes = block(
                modes_of(name, value)[1], [STATE.index(x) for x in keep.split(",")], order[:size]
            )
            valid = abs(mp.det(shapes)) > 1e-50 * mp.mnorm(shapes) ** size
        assert [result.valid[n] for result in results] == [valid] * 3
        for result in results if valid else []:
            want = reference(name, value, keep, order[:size])["closure"]
            assert error(name, keep, "closure", result.closure[n], want) < 16 * EPS


@pytest.mark.parametrize("digits", [None, 20])
def test_the_slowest_modes_never_split_equal_eigenvalues(digits):
    def valid(rates, k, keep):
        return sf.Oscillators(*rates).reduce(k, keep, modes="slowest", digits=digits).valid.tolist()

    assert valid((0.25, 1), [0, 1e-30, 3 / 32, 1], "x1") == [False, True, True, True]
    assert valid((0.25, 1), [0, 1e-30, 3 / 32, 1], "x1,x2") == [True, True, False, False]
    assert valid(((0.5, 0.6), (1, 3)), [0], "x1,x2") == [False]
    assert valid(((5, 35), (26, 74)), [0, 1], "x1,x2") == [False, False]


def test_the_slowest_modes_have_no_end():
    assert PAIR.critical_coupling("x1,x2", modes="slowest") == np.inf
    reduced = PAIR.reduce(np.linspace(0, 0.1, 6).reshape(2, 3), "x1,x2", modes="slowest")
    assert reduced.modes == "slowest"
    assert reduced.valid.tolist() == [[True, True, True], [True, True, False]]
    assert "conjugate pair" in repr(reduced)


@pytest.mark.parametrize("name", QUICK)
def test_slowest_order(name):
    pair = sf.Oscillators(**MODELS[name])
    k = [0.0, *couplings(pair)[1:]]
    got, precise = (pair.eigenvalues(k, order="slowest", digits=n) for n in (None, 30))
    want = [
        sorted(row, key=lambda z: (-z.real, abs(z.imag), -z.imag)) for row in pair.eigenvalues(k)
    ]
    np.testing.assert_allclose(got, want, rtol=0, atol=0)
    np.testing.assert_allclose(got, precise.astype(complex), rtol=4 * EPS, atol=0)
    assert np.array_equal(pair.eigenvalues(k[1], order="slowest"), got[1])


@pytest.mark.parametrize("name", MODELS)
def test_exceptional_points_are_where_roots_meet(name):
    pair = sf.Oscillators(**MODELS[name])
    points = pair.exceptional_points(digits=70)
    assert list(abs(points.astype(complex))) == sorted(abs(points.astype(complex)))
    np.testing.assert_allclose(pair.exceptional_points(), points.astype(complex), rtol=EPS, atol=0)
    real = [float(k.real) for k in points if not k.imag and k.real > 0]
    assert real == pytest.approx(sorted({p.k for p in pair.critical_points()}), rel=2 * EPS, abs=0)
    (w1, w2), (g1, g2) = ([number(x) for x in rates] for rates in (pair.omega, pair.gamma))
    for k in map(mp.convert, points):
        q = [[0, 1, 0, 0], [-(w1**2) - k, -g1, k, 0], [0, 0, 0, 1], [k, 0, -(w2**2) - k, -g2]]
        values = mp.eig(mp.matrix(q), right=False)
        assert min(abs(a - b) for a, b in combinations(values, 2)) < 1e-30 * max(g1, g2)


def test_the_example_has_five_exceptional_points():
    points = PAIR.exceptional_points()
    assert points.shape == (5,)
    assert abs(points[0]) == pytest.approx(0.022213369346451888, rel=1e-14, abs=0)
    assert (points[0].imag > 0, points[1]) == (True, points[0].conjugate())


def test_the_network_is_the_same_model():
    pair, k = sf.Oscillators(**EXAMPLE, beta="1/3", mass=7), [0, 0.05, 0.3]
    assert pair.network.branches == pair.branches
    for call in ("matrix", "diffusion", "eigenvalues"):
        got, want = (getattr(model, call)(k) for model in (pair.network, pair))
        np.testing.assert_allclose(got, want, rtol=8 * EPS, atol=0)
    assert pair.network.critical_coupling() == pair.critical_coupling()
