"""The collisions and labels that the kernel finds in double-double, against exact arithmetic."""

from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest

import slowfold as sf
import trouble
from named_models import MODELS
from slowfold._core import kernels
from slowfold._pair.exact.atlas import Atlas
from slowfold._pair.exact.beads import Beads
from sweeps import seeds

EPS = np.finfo(float).eps
KEEPS = ["x1,v1", "x2,v2", "x1,x2", "x1", "x2"]


def near_a_window(rng):
    return np.array([0.15, 1.1]) * rng.uniform(0.9, 1.1, 2), (0.63, 2.7)


def by_real_roots(rng):
    g = rng.uniform(1, 2.5, 2)
    return g * np.sqrt(1 - (rng.random(2) ** [0.3, 3]) ** 2), 2 * g


def short(rng):
    """Equal rates and critical damping are common here, in doubles and in thirds."""
    unit = Fraction(1, int(rng.choice([4, 3])))
    return [[int(n) * unit for n in rng.integers(1, top, 2)] for top in (4, 9)]


@cache
def drawn(seed):
    """Models of every family, each with its exact atlas."""
    rng = np.random.default_rng(seed)
    families = [*trouble.FAMILIES, *[trouble.overdamped, near_a_window, short, short] * 3]
    pairs = [sf.Oscillators(**trouble.draw_model(rng, family)) for family in families * 3]
    return [(p, Atlas(Beads.from_parameters(p.omega, p.gamma, 1, 1))) for p in pairs]


def chart(pair):
    return kernels.Model(pair.omega + pair.gamma, 1.0).chart()


@pytest.mark.parametrize("seed", seeds(2, 60))
def test_a_chart_is_the_exact_atlas(variant, seed):
    charted = [(found, atlas) for pair, atlas in drawn(seed) if (found := chart(pair))]
    assert len(charted) > 0.7 * len(drawn(seed))
    for (stretches, collisions), atlas in charted:
        assert stretches == atlas.labels
        for (below, not_above), exact in zip(collisions, atlas.doubles_about(), strict=True):
            assert below <= exact[0] <= exact[1] <= not_above <= below * (1 + 2 * EPS)


def test_each_sequence_of_labels():
    """Thirteen cases with either bead major. Alternating roots with no window share theirs."""
    rng, examples = np.random.default_rng(0), {}
    for family in [trouble.generic, by_real_roots, by_real_roots, short] * 500:
        omega, gamma = family(rng)
        for step in (1, -1):
            pair = sf.Oscillators(omega[::step], gamma[::step])
            if found := chart(pair):
                examples[tuple(found[0])] = pair
    assert len(examples) == 24
    for labels, pair in examples.items():
        assert list(labels) == Atlas(Beads.from_parameters(pair.omega, pair.gamma, 1, 1)).labels


@pytest.mark.parametrize("seed", seeds(1, 30))
def test_many_models_at_once_agree_with_the_exact_layer(variant, seed):
    rows, want = zip(*exact_rows(seed), strict=True)
    *rates, k = np.array(rows, object).T
    got, want = sf.eigenvalues(*rates, k.astype(float)), np.array(want)
    assert (abs(got - want) <= 3 * EPS * abs(want)).all()
    assert np.array_equal(got.imag == 0, want.imag == 0)


@cache
def exact_rows(seed):
    rows = []
    for pair, atlas in drawn(seed):
        scale = float(max(pair.omega)) ** 2
        k = [0, 1e-17 * scale, 0.1 * scale, 1e3 * scale]
        for _, last in atlas.doubles_about():
            k += [0.999 * last, last, np.nextafter(last, np.inf), 1.001 * last]
        exact = pair.eigenvalues(k, digits=20).astype(complex)
        rows += [((*pair.omega, *pair.gamma, x), row) for x, row in zip(k, exact, strict=True)]
    return rows


def test_many_models_stay_in_the_kernel(variant):
    rng = np.random.default_rng(0)
    w1, w2, g1, g2, k = 10 ** rng.uniform(-1, 1, (5, 4000))
    k[::7] = 0
    for rates in [
        (w1, w2, g1, g2),
        (w1, w1, g1, g1),
        (w1, w2, g1, g1),
        (w1, w2, 2 * w1, g2),
        (w1, w2, 2 * w1, 2 * w2),
        (w1, w1, 2 * w1, 2 * w1),
        (w1, w2, 1e7 * g1, 1e7 * g2),
        (w1, w2, 1e-7 * g1, 1e-7 * g2),
    ]:
        assert not kernels.eigenvalues(k, list(rates), np.empty(8 * k.size)).size


def test_many_models_broadcast_and_keep_their_bits(variant):
    rng = np.random.default_rng(1)
    w2, g2, k = rng.uniform(0.1, 1.2, (90, 1, 1)), rng.uniform(0.5, 3, (80, 1)), np.r_[0:0.2:11j]
    whole = sf.eigenvalues(0.15, w2, "0.63", g2, k)
    assert whole.shape == (90, 80, 11, 4)
    assert np.array_equal(sf.eigenvalues(0.15, w2[::-1], "0.63", g2, k, workers=2), whole[::-1])
    for i, j, n in product(range(0, 90, 17), range(0, 80, 13), range(0, 11, 5)):
        alone = sf.eigenvalues(0.15, w2[i, 0, 0], "0.63", g2[j, 0], k[n])
        assert np.array_equal(alone, whole[i, j, n])
    assert sf.eigenvalues(1, [], 1, 1, 0.1).shape == (0, 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 1, 1, 1, -1), "k must be finite"),
        ((1, 1, [1, np.nan], 1, 1), "gamma1 must be finite"),
        ((1, 0, 1, 1, 1), "omega2 must be positive"),
        (([1, 2], 1, 1, 1, [1, 2, 3]), r"omega1 \(2,\).* k \(3,\)"),
    ],
)
def test_many_models_refuse_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        sf.eigenvalues(*arguments)


def test_rates_that_differ_past_a_double_double_are_not_taken_as_equal():
    third = Fraction(1, 3)
    for nudge in (Fraction(1, 10**60), -Fraction(1, 10**60), Fraction(1, 10**400)):
        for rates in [
            (third, third + nudge, 1, 1),
            (third, 1, 2 * third + nudge, 3),
            (0.5, 1, 1 + nudge, 3),
        ]:
            pair = sf.Oscillators(rates[:2], rates[2:])
            for keep in KEEPS:
                want = float(pair.critical_coupling(keep, digits=25))
                for got in (pair.critical_coupling(keep), sf.critical_coupling(*rates, keep)):
                    assert got == pytest.approx(want, rel=3 * EPS, abs=0)


def test_rates_in_text_stay_in_the_kernel(variant, monkeypatch):
    values = np.linspace(0.05, 3, 40)
    for rates in [
        ("0.3", values, 1, 1.2),
        ("0.3", "0.3", values, values),
        ("0.3", values, "0.6", 3),
    ]:
        with monkeypatch.context() as patch:
            patch.delattr(kernels, "Model")
            got = sf.critical_coupling(*rates)
        for index in range(0, 40, 3):
            row = [rate if np.ndim(rate) == 0 else rate[index] for rate in rates]
            end = Atlas(Beads.from_parameters(row[:2], row[2:], 1, 1)).end(None)
            want = end if isinstance(end, float) else end.floor_double()
            assert got[index] in (want, np.nextafter(want, 0))


@pytest.mark.parametrize(
    "name",
    ["example", "identical", "identical, underdamped", "equal frictions", "three points", "stiff"],
)
def test_an_ordinary_job_needs_no_exact_arithmetic(name, monkeypatch):
    monkeypatch.delattr(Atlas, "__init__")
    pair = sf.Oscillators(**MODELS[name])
    k = np.r_[0, np.geomspace(1e-20, 1, 100)]
    assert np.isfinite(pair.eigenvalues(k)).all()
    assert pair.reduce(k, "x1,v1").valid[0]
    for keep in KEEPS:
        pair.reduce(k, keep)


@pytest.mark.parametrize("name", MODELS)
def test_closed_forms_at_zero_are_the_exact_limits(name):
    pair = sf.Oscillators(**MODELS[name])
    rate = float(max(*pair.omega, *pair.gamma))
    want = pair.eigenvalues(0, digits=20).astype(complex)
    assert (abs(pair.eigenvalues(0.0) - want) <= 2 * EPS * abs(want)).all()
    others = [("x1,x2", "fast2,fast1"), ("x1,x2", "fast1,slow2"), ("x2", "fast2"), ("x1", "slow2")]
    for keep, modes in [(keep, None) for keep in KEEPS] + others:
        got = pair.reduce(0.0, keep, modes=modes, continuation=True)
        want = pair.reduce(0, keep, modes=modes, continuation=True, digits=20)
        assert (got.valid, got.realizable) == (want.valid, want.realizable)
        for field in ("closure", "drift", "diffusion"):
            exact = getattr(want, field).astype(complex)
            floor = 1e-19 * min(rate, 1 / rate) * abs(exact).max()
            np.testing.assert_allclose(
                getattr(got, field), exact, rtol=4 * EPS, atol=np.nan_to_num(floor)
            )


@pytest.mark.parametrize("gamma2", [30, 1e2, 1e5, 1e9])
def test_frictions_far_apart_stay_in_the_kernel(variant, gamma2, monkeypatch):
    pair = sf.Oscillators((0.3, 0.4), (1, gamma2))
    k = np.random.default_rng(0).permutation(np.geomspace(1e-12, 1e6, 37))
    want = pair.eigenvalues(k, digits=20).astype(complex)
    drift = pair.reduce(k, "x1", digits=20).drift.astype(float)
    monkeypatch.delattr(Atlas, "stretch_at")
    got = pair.eigenvalues(k)
    assert (abs(got - want) <= 3 * EPS * abs(want)).all()
    assert np.array_equal(got, [pair.eigenvalues(value) for value in k])
    np.testing.assert_allclose(pair.reduce(k, "x1").drift, drift, rtol=4 * EPS, atol=0)
