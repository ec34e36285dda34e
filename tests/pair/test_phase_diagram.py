"""The compiled map against the exact layer, with which it shares no formula."""

import itertools
import tracemalloc
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import slowfold as sf
from slowfold._core import kernels

KEEPS = [None, ("x1", "v1"), ("x2", "v2"), ("x1", "x2"), ("x1",), ("x2",)]


def nudged(rng, x):
    return x * (1 + rng.integers(-3, 4, x.shape) * 2.0**-52)


def families(count, seed=0):
    """Models as rows of ω1, ω2, γ1, γ2. The kernel must settle all of these itself."""
    rng = np.random.default_rng(seed)
    w1, w2 = rng.uniform(0.05, 1, (2, count))
    g1, g2 = rng.uniform(0.1, 3, (2, count))
    wide = 10 ** rng.uniform(-40, 40, (4, count))
    close = 1 + 10 ** rng.uniform(-15, -1, (4, count)) * rng.choice([-1, 1], (4, count))
    found = {
        "plain": (w1, w2, g1, g2),
        "overdamped": (g1 * w1 / 2, g2 * w2 / 2, g1, g2),
        "windows": (0.15 * w1**0.1, 1.1 * w2**0.03, 0.63 + 0 * g1, 2.7 * g2**0.03),
        "wide": wide,
        "wide and overdamped": np.sort(wide, axis=0)[[1, 0, 2, 3]],
        "decades": 10 ** rng.uniform(-4, 4, (4, count)),
        "equal frictions": (w1, w2, g1, g1),
        "equal frequencies": (w1, w1, g1, g2),
        "identical": (w1, w1, g1, g1),
        "identical but for rounding": (w1, nudged(rng, w1), g1, nudged(rng, g1)),
        "nearly identical": (w1, w1 * close[0], g1, g1 * close[1]),
        "one critical": (w1, w2, 2 * w1, g2),
        "one nearly critical": (w1, w2, nudged(rng, 2 * w1), g2),
        "both critical": (w1, w2, 2 * w1, 2 * w2),
        "both nearly critical": (w1, w2, 2 * w1 * close[2], 2 * w2 * close[3]),
        "critical but for rounding": (w1, w2, nudged(rng, 2 * w1), nudged(rng, 2 * w2)),
        "identical and critical": (w1, w1, 2 * w1, 2 * w1),
        "critical on average": (w1, w1, 2 * w1 * w2, 4 * w1 - 2 * w1 * w2),
    }
    return {name: np.column_stack(tuple(rates)) for name, rates in found.items()}


def borders():
    """Models on and beside the borders between cases, which may need the exact layer."""
    whole = itertools.product((1, 2, 3), (2, 4, 6), (2, 5, 10), (4, 5, 13))
    rows = [*whole, (5, 35, 26, 74), (15, 6, 34, 20)]
    for offset in (0, 1e-15, -1e-15, 1e-9, -1e-9):
        rows += [
            (0.3, 0.6 + offset, 1, 1.3),
            (0.3, 0.9 + offset, 1, 1.8),
            (0.1, 0.7 + offset, 1, 1),
        ]
    return np.array(rows, float)


@cache
def model(w1, w2, g1, g2):
    return sf.Oscillators((w1, w2), (g1, g2))


@cache
def exact(keep, *rates):
    return model(*rates).critical_coupling(keep)


def assert_matches(rows):
    for keep, order in itertools.product(KEEPS, ([0, 1, 2, 3], [1, 0, 3, 2])):
        got = sf.critical_coupling(*rows[:, order].T, keep)
        want = np.array([exact(keep, *row) for row in rows[:, order]])
        below = np.where(np.isfinite(want), np.nextafter(want, 0), want)
        wrong = (got != want) & (got != below)
        assert not wrong.any(), (keep, rows[wrong][0, order].tolist(), got[wrong], want[wrong])


def left_unsettled(rows, keep):
    return kernels.critical_coupling(keep, list(rows.T.copy()), np.empty(len(rows))).size


@pytest.mark.parametrize("family", families(1))
def test_matches_the_exact_layer(variant, family):
    assert_matches(families(12)[family])


def test_matches_on_the_borders_between_cases(variant):
    assert_matches(borders())


@pytest.mark.parametrize("family", families(1))
def test_usual_lines_stay_on_the_fast_path(variant, family):
    rows = families(2000, seed=1)[family]
    assert [left_unsettled(rows, keep) for keep in KEEPS] == [0] * len(KEEPS)


def test_finds_the_narrowest_window(variant):
    """Bisect to the last double at which slow1 is caught by a pair that came back to the axis."""
    caught, free = 1.1, 1.0
    assert len(model(0.15, caught, 0.63, 2.7).critical_points()) == 3
    rows = []
    while (middle := (caught + free) / 2) not in (caught, free):
        rows.append((0.15, middle, 0.63, 2.7))
        if model(*rows[-1]).critical_coupling("x1") < np.inf:
            caught = middle
        else:
            free = middle
    assert_matches(np.array(rows))
    assert left_unsettled(np.array(rows[:30]), ("x1",)) == 0


def test_closed_forms():
    d1, d2 = 1 - 0.25**2, 1 - 0.5**2
    assert sf.critical_coupling(0.25, 0.5, 2, 2) == pytest.approx(
        d1 * d2 / (d1 + d2), rel=5e-16, abs=0
    )
    assert sf.critical_coupling(1, 4, 2, 8, "x1,v1") == pytest.approx(9, rel=3e-16, abs=0)


def test_bits_do_not_depend_on_order_or_workers(variant):
    rows = np.concatenate(list(families(4000).values()))
    order = np.random.default_rng(2).permutation(len(rows))
    for keep in (None, "x1"):
        plain = sf.critical_coupling(*rows.T, keep)
        assert np.array_equal(sf.critical_coupling(*rows[order].T, keep, workers=2), plain[order])
        assert [sf.critical_coupling(*row, keep) for row in rows[::999]] == list(plain[::999])


def test_broadcasts_any_layout_and_dtype():
    w2 = np.linspace(0.1, 1, 301, dtype=np.float32)[::-1, None]
    g1, g2 = np.arange(1, 3).reshape(2, 1, 1), np.linspace(0.5, 3, 123).astype(">f8")
    got = sf.critical_coupling(0.3, w2, g1, g2)
    dense = [x.astype(float).ravel() for x in np.broadcast_arrays(0.3, w2, g1, g2)]
    assert got.shape == (2, 301, 123)
    assert np.array_equal(got.ravel(), sf.critical_coupling(*dense))
    assert isinstance(sf.critical_coupling(0.3, 0.4, 1, 1.2), float)
    assert sf.critical_coupling(0.3, np.empty((0, 3)), 1, 1.2).shape == (0, 3)


def test_needs_little_memory_beyond_its_result():
    axis = np.linspace(0.1, 1, 1000)
    tracemalloc.start()
    result = sf.critical_coupling(axis[:, None], axis, 1.0, 1.2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * result.nbytes


def test_numbers_are_exact():
    """Critically damped as written, but overdamped once rounded to doubles."""
    big = 2**53 + 3
    for omega, gamma in ((Fraction(big), 2 * big), (np.array([big]), 2 * big), (2**53 + 1, 2**54)):
        assert sf.critical_coupling(omega, 1, gamma, 3, "x1") == 0
    assert sf.critical_coupling("0.1", 1, 0.2, 3, "x1") > 0
    mixed = sf.critical_coupling([0.1, "0.1"], 1, 0.2, 3, "x1")
    assert list(mixed > 0) == [False, True]
    assert sf.critical_coupling([0.5, 2**53 + 1], 1, 2**54 + 2, 3, "x1")[1] == 0


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([0.3, 0], 1, 1, 1), ValueError, "omega1 must be positive"),
        ((1, [1, np.nan], 1, 1), ValueError, "omega2 must be finite"),
        ((1, 1, [1, 1e41], 1), ValueError, "gamma1 must be between 1e-40 and 1e40"),
        ((1, 1, 1, ["1", "fast"]), ValueError, "gamma2 must be a finite real number"),
        ((1j, 1, 1, 1), TypeError, "omega1 must be real"),
        ((None, 1, 1, 1), TypeError, "omega1 must be a real number"),
        (([1, 2], [1, 2, 3], 1, 1), ValueError, r"omega1 \(2,\), omega2 \(3,\)"),
        ((1, 1, 1, 1, "v1"), ValueError, "keep must be one of"),
    ],
)
def test_refuses_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        sf.critical_coupling(*arguments)
