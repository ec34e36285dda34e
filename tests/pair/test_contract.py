"""The accuracy contract, against python-flint, on every kernel variant."""

import math
from itertools import combinations

import numpy as np
import pytest

import slowfold as sf
import trouble
from named_models import MODELS
from reference import BRANCHES, MODES, Reference
from sweeps import seeds, stress


@pytest.mark.parametrize("seed", seeds(len(trouble.FAMILIES), 3 * len(trouble.FAMILIES)))
def test_seeded_troublesome_models(seed):
    model, worst = trouble.trial(seed, 48, share=True)
    assert not trouble.misses(worst), model


def couplings_of(pair):
    rate = float(max(*pair.omega, *pair.gamma))
    k = [rate**2 * x for x in (1e-25, 1e-9, 0.01, 0.3, 1e4)]
    for point in pair.critical_points():
        below, above = math.nextafter(point.k, 0), math.nextafter(point.k, math.inf)
        k += [point.k * (1 - 1e-7), below, point.k, above]
    return np.array(k)


@pytest.mark.parametrize("name", MODELS)
def test_named_models(name):
    model = MODELS[name]
    k = couplings_of(sf.Oscillators(**model))
    assert not trouble.misses(trouble.errors(model, k, MODES.items()))


@pytest.mark.parametrize("name", ["example", "identical", "exceptional point", "three points"])
def test_every_choice_of_modes(name):
    selections = [
        (keep, modes) for keep in MODES for modes in combinations(BRANCHES, len(MODES[keep]))
    ]
    k = np.array([1e-6, 0.03, 0.07, 0.5])
    assert not trouble.misses(trouble.errors(MODELS[name], k, selections))


@pytest.mark.parametrize("name", ["example", "identical", stress("underdamped")])
def test_extreme_couplings(name):
    k = np.array([1e-120, 1e-70, 1e70, 1e150])
    exact = Reference(**MODELS[name], bits=2048)
    assert not trouble.misses(trouble.errors(MODELS[name], k, MODES.items(), exact))


def test_the_ends_of_the_double_range():
    pair = sf.Oscillators(**MODELS["example"])
    tiny, huge = pair.eigenvalues([5e-324, np.finfo(float).max])
    assert np.array_equal(tiny, pair.eigenvalues(0))
    # Rigidly joined beads move as one; their stretching rings at sqrt(2 k).
    np.testing.assert_allclose(
        huge[[0, 3]], np.sort(np.roots([2, 2.2, 0.25]))[::-1], rtol=1e-14, atol=0
    )
    np.testing.assert_allclose(
        huge[2].imag, math.sqrt(2) * math.sqrt(np.finfo(float).max), rtol=1e-15, atol=0
    )


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("keep", MODES)
def test_k_zero_is_the_limit_from_above(name, keep):
    pair = sf.Oscillators(**MODELS[name])
    rate = float(max(*pair.omega, *pair.gamma))
    units = Reference(**MODELS[name]).units(keep, "closure")
    for modes in combinations(BRANCHES, len(MODES[keep])):
        reduced = pair.reduce([0, 1e-70 * rate**2], keep, modes=modes, continuation=True)
        at_zero, near = reduced.closure * units
        if not abs(near).max() < 1e20:
            assert np.isnan(at_zero).all()
            assert not reduced.valid[0]
        else:
            np.testing.assert_allclose(at_zero, near, rtol=1e-15, atol=1e-20)
            assert reduced.valid[0] == (reduced.valid[1] or not at_zero.imag.any())
    np.testing.assert_allclose(*pair.eigenvalues([0, 1e-70 * rate**2]), rtol=1e-15, atol=0)


@pytest.mark.parametrize("name", MODELS)
def test_discriminant_values(name, variant):
    pair, exact = sf.Oscillators(**MODELS[name]), Reference(**MODELS[name])
    k = np.append(couplings_of(pair), 0)
    found = pair.discriminant(k)
    for n, value in enumerate(k):
        chi = exact.characteristic(value)
        e, d, c, b, _ = chi.coeffs()
        paper_d = 64 * e - 16 * c**2 + 16 * b**2 * c - 16 * b * d - 3 * b**4
        want = [float(x) for x in (chi.discriminant(), 8 * c - 3 * b**2, paper_d)]
        np.testing.assert_allclose(
            [found.delta[n], found.p[n], found.d[n]], want, rtol=5e-16, atol=0
        )
        assert found.real_roots[n] == sum(m for z, m in chi.complex_roots() if z.imag == 0)


def test_a_discriminant_out_of_range_keeps_its_sign(variant):
    for unit, size in ((1e-35, 5e-324), (1e35, math.inf)):
        pair = sf.Oscillators((0.3 * unit, 0.4 * unit), (unit, 1.2 * unit))
        k = [0, pair.critical_coupling(), unit**2, 1e300]
        assert list(pair.discriminant(k).delta) == [size, size, -size, -math.inf]
