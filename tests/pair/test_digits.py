"""digits=: any precision, and none of mpmath's global state."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import acb, acb_mat, arb

import slowfold as sf
from named_models import EXACT_EXAMPLE, MODELS
from reference import MODES, Reference, as_ball, rational


def check(model, k, digits):
    pair, exact = sf.Oscillators(**model), Reference(**model, bits=1536)
    ((roots, _),) = exact.spectra([k])
    with exact.precision():
        bound = arb(10) ** (1 - digits)
        for got, want in zip(pair.eigenvalues(k, digits=digits), roots, strict=True):
            assert isinstance(got, mpmath.mpc)
            assert abs(as_ball(got) / want - 1) < bound
            assert (got.imag == 0) == (want.imag == 0)
        for keep, modes in MODES.items():
            reduced = pair.reduce(k, keep, continuation=True, digits=digits)
            wanted = exact.reduction(k, roots, keep, modes) or {}  # none at a double root
            for field, want in wanted.items():
                got = acb_mat([list(map(as_ball, row)) for row in getattr(reduced, field)])
                units = exact.units(keep, field).ravel().tolist()
                error, size = (
                    max(abs(x * unit).mid() for x, unit in zip(m.entries(), units, strict=True))
                    for m in (got - want, want)
                )
                assert error < bound * size
            if "v" in keep:
                assert as_ball(reduced.friction) == -as_ball(reduced.drift[1, 1])


@pytest.mark.parametrize("name", MODELS)
def test_named_models(name):
    check(MODELS[name], "0.07", 60)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_hair_from_the_critical_coupling(side):
    (point,) = sf.Oscillators(**EXACT_EXAMPLE).critical_points(digits=300)
    k = point.bracket[0] * (1 + Fraction(side, 10**200))
    check(EXACT_EXAMPLE, k, 30)
    assert sf.Oscillators(**EXACT_EXAMPLE).reduce(k, "x1,v1", digits=30).valid == (side < 0)


def test_exactly_at_the_critical_coupling():
    pair = sf.Oscillators("0.3", 1)
    assert list(pair.eigenvalues("0.08", digits=80)[2:]) == [-0.5, -0.5]
    reduced = pair.reduce(["0.08", "0.08000000000000000000000000001"], "x1,x2", digits=80)
    assert list(reduced.valid) == [True, False]
    assert mpmath.nstr(reduced.closure[0, 0, 0], 80) == "-0.3"
    assert mpmath.isnan(reduced.closure[1, 0, 0])


def test_k_zero_with_a_shared_root():
    closure = sf.Oscillators(**MODELS["shared root"]).reduce(0, "x1,v1", digits=50).closure
    # The kept modes are (1, -1, 1, -1), which stays put, and (1, -1/4, 0, 0).
    for got, thirds in zip(closure.ravel(), (-1, -4, 1, 4), strict=True):
        with mpmath.workdps(60):
            assert abs(3 * got - thirds) < 1e-50


@pytest.mark.parametrize("digits", [1, 50, 5000])
def test_the_critical_coupling_is_rounded_down(digits):
    got = sf.Oscillators(**EXACT_EXAMPLE).critical_coupling(digits=digits)
    exact = Reference(**EXACT_EXAMPLE, bits=4 * digits + 200)
    with exact.precision():
        shortfall = 1 - as_ball(got).real / exact.collisions[0]
        assert 0 < shortfall < arb(10) ** -digits
    assert sf.Oscillators(**EXACT_EXAMPLE).reduce(got, "x1,v1", digits=digits).valid


def test_the_most_digits():
    got = sf.Oscillators("0.3", 1).critical_coupling(digits=100_000)
    with Reference(**EXACT_EXAMPLE).precision(340_000):
        assert abs(as_ball(got) / acb(rational("0.08")) - 1) < arb(10) ** -100_000


def test_global_precision_and_threads():
    def compute(digits):
        pair = sf.Oscillators(**EXACT_EXAMPLE)
        reduced = pair.reduce([mpmath.mp.make_mpf((0, 3**60, -100, 96))], "x1,v1", digits=digits)
        values = [reduced.k, reduced.omega_sq, reduced.covariance, reduced.eigenvalues]
        return [np.ravel(x).tolist() for x in (*values, pair.critical_coupling(digits=digits))]

    want = list(map(compute, range(20, 200, 20)))
    with mpmath.workprec(11), ThreadPoolExecutor(8) as pool:
        got = list(pool.map(compute, range(20, 200, 20)))
        assert mpmath.mp.prec == 11
    assert got == want


def test_pickles_keep_every_digit():
    pair = sf.Oscillators(**EXACT_EXAMPLE)
    for k in ("0.01", ["0.01", "0.3"]):
        reduced = pair.reduce(k, "x1,v1", continuation=True, noise="position", digits=40)
        copy = pickle.loads(pickle.dumps(reduced))
        for field in ("k", "closure", "covariance", "eigenvalues", "friction"):
            assert np.array_equal(getattr(copy, field), getattr(reduced, field))


@pytest.mark.parametrize("decades", [20, 45, 90, 180])
def test_a_barely_underdamped_bead_has_no_slow_mode_at_zero(decades):
    for sign in (1, -1):
        pair = sf.Oscillators((Fraction(1, 2) + Fraction(sign, 10**decades), 0.4), (1, 1.2))
        assert pair.reduce(0, "x1", digits=15).valid == pair.reduce(0, "x1").valid == (sign < 0)
