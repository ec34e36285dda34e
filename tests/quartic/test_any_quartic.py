"""Roots and kinds of any quartic, against python-flint's exact factors and certified roots."""

import itertools
import math
import pickle
from decimal import Decimal
from fractions import Fraction
from functools import cache

import flint
import mpmath
import numpy as np
import pytest

import slowfold as sf
from quartic_families import families
from slowfold._core import kernels

EPS, LEAST = 2.0**-52, 5e-324
# By the multiplicities of the real roots, and of the complex roots with Im > 0.
KINDS = {
    ((1, 1, 1, 1), ()): "four_real",
    ((1, 1), (1,)): "two_real_one_pair",
    ((), (1, 1)): "two_pairs",
    ((1, 1, 2), ()): "double_two_real",
    ((2,), (1,)): "double_one_pair",
    ((2, 2), ()): "two_doubles",
    ((), (2,)): "double_pair",
    ((1, 3), ()): "triple",
    ((4,), ()): "quadruple",
}
HARD = {
    "rounded double",
    "rounded triple",
    "rounded quadruple",
    "nearly a square",
    "twenty decades",
    "long exact double",
    "tight pairs far apart",
    "the whole range",
}


def rational(x):
    if isinstance(x, mpmath.mpf):
        return flint.fmpq(*map(int, mpmath.libmp.to_rational(x._mpf_)))
    return flint.fmpq(*Fraction(x).as_integer_ratio())


@cache
def reference(row, bits=128):
    """The roots with repeats, the kind, and the exact Δ, P and D."""
    a, b, c, d, e = map(rational, row)
    polynomial = flint.fmpq_poly([e, d, c, b, a])
    with flint.ctx.workprec(bits):
        found = polynomial.complex_roots()
    real = sorted(count for root, count in found if root.imag == 0)
    upper = sorted(count for root, count in found if root.imag != 0)[::2]
    big_d = 64 * a**3 * e - 16 * a * a * (c * c + b * d) + 16 * a * b * b * c - 3 * b**4
    values = polynomial.resultant(polynomial.derivative()) / a, 8 * a * c - 3 * b * b, big_d
    roots = [root for root, count in found for _ in range(count)]
    return roots, KINDS[tuple(real), tuple(upper)], values


def is_close(got, want, tolerance, floor=2 * LEAST):
    parts = []
    for ours, exact in ((got.real, want.real), (got.imag, want.imag)):
        if isinstance(ours, float) and math.isinf(ours):
            return exact * math.copysign(1, ours) > np.finfo(float).max
        parts.append(flint.arb(rational(ours)))
    return abs(flint.acb(*parts) - want) <= abs(want) * tolerance + floor


def assert_roots(row, got, tolerance=4 * EPS, bits=128, floor=2 * LEAST):
    want = reference(tuple(row), bits)[0]
    real = sum(root.imag == 0 for root in want)
    assert [z.imag == 0 for z in got] == [True] * real + [False] * (4 - real), row
    assert sum(z == 0 for z in got) == sum(root == 0 for root in want), row
    assert all(a.real <= b.real for a, b in itertools.pairwise(got[:real])), row
    upper, lower = got[real::2], got[real + 1 :: 2]
    for z, conjugate in zip(upper, lower, strict=True):
        assert z.real == conjugate.real, row
        assert z.imag > 0 > conjugate.imag, row
        assert math.isinf(z.imag) or z.imag + conjugate.imag == 0, row
    assert [(z.real, z.imag) for z in upper] == sorted((z.real, z.imag) for z in upper), row
    with flint.ctx.workprec(bits):
        close = [[is_close(z, root, tolerance, floor) for root in want] for z in got]
    matchings = itertools.permutations(range(4))
    assert any(all(close[i][j] for i, j in enumerate(order)) for order in matchings), (row, got)


def assert_classified(rows):
    found = sf.quartic.discriminant(rows)
    for index, row in enumerate(rows):
        roots, kind, values = reference(tuple(row))
        assert found.kind[index] == kind, row
        assert found.real_roots[index] == sum(root.imag == 0 for root in roots), row
        for got, want in zip((found.delta, found.p, found.d), values, strict=True):
            assert np.sign(got[index]) == (want > 0) - (want < 0), row
            with flint.ctx.workprec(128):
                assert is_close(got[index], flint.acb(want), 2 * EPS), row


@pytest.mark.parametrize("family", families(1))
def test_matches_flint(variant, family):
    rows = families(8 if family == "the whole range" else 40)[family]
    for row, got in zip(rows, sf.quartic.roots(rows), strict=True):
        assert_roots(row, got)
    assert_classified(rows)


def test_every_quartic_with_tiny_coefficients(variant):
    rows = np.array(list(itertools.product((1, -2), *[range(-2, 3)] * 4)), float)[::3]
    for row, got in zip(rows, sf.quartic.roots(rows), strict=True):
        assert_roots(row, got)
    assert_classified(rows)


@pytest.mark.parametrize("family", families(1))
def test_digits(family):
    with mpmath.workprec(10):
        rows = families(3, seed=1)[family]
        found = sf.quartic.roots(rows, digits=60)
        assert mpmath.mp.prec == 10
    for row, got in zip(rows, found, strict=True):
        assert all(type(z) is mpmath.mpc for z in got)
        assert_roots(row, got, 1e-59, bits=300, floor=0)


@pytest.mark.parametrize("family", [name for name in families(1) if name not in HARD])
def test_usual_rows_stay_on_the_fast_path(variant, family):
    rows, count = families(1000, seed=2)[family].ravel(), 1000
    assert not kernels.quartic_roots(rows, np.empty(8 * count)).size
    kinds, values = np.empty(count, np.uint8), np.empty((3, count))
    assert not kernels.classify_quartics(rows, kinds, *values).size


@pytest.mark.parametrize(
    ("row", "roots", "kind"),
    [
        ([1, -10, 35, -50, 24], [1, 2, 3, 4], "four_real"),
        ([1, 0, 0, 0, -1], [-1, 1, 1j, -1j], "two_real_one_pair"),
        ([1, 0, 5, 0, 4], [1j, -1j, 2j, -2j], "two_pairs"),
        ([-1, 0, 0, 0, -4], [-1 + 1j, -1 - 1j, 1 + 1j, 1 - 1j], "two_pairs"),
        ([9, -6, -8, 6, -1], [-1, 1 / 3, 1 / 3, 1], "double_two_real"),
        ([1, 0, 1, 0, 0], [0, 0, 1j, -1j], "double_one_pair"),
        ([1, 0, -4, 0, 4], [-(2**0.5), -(2**0.5), 2**0.5, 2**0.5], "two_doubles"),
        ([1, 0, 2, 0, 1], [1j, -1j, 1j, -1j], "double_pair"),
        ([1, -5, 9, -7, 2], [1, 1, 1, 2], "triple"),
        ([81, 108, 54, 12, 1], [-1 / 3] * 4, "quadruple"),
        ([3, 0, 0, 0, 0], [0] * 4, "quadruple"),
    ],
)
def test_simple_roots_come_out_exactly(variant, row, roots, kind):
    assert sf.quartic.roots(row).tolist() == roots
    assert list(map(complex, sf.quartic.roots(row, digits=30))) == roots
    assert sf.quartic.discriminant(row).kind == kind


def test_roots_beyond_the_range_of_doubles(variant):
    huge, tiny = [1e-300, -1e300, 0, 0, 1e300], [1, 0, 0, 1e300, 1e-300]
    assert sf.quartic.roots(huge)[1] == np.inf
    assert sf.quartic.roots(tiny)[1] == -LEAST
    assert sf.quartic.roots([LEAST, 1e300, 0, 0, 0]).tolist() == [-np.inf, 0, 0, 0]
    assert mpmath.nstr(sf.quartic.roots(huge, digits=10)[1].real, 10) == "1.0e+600"
    assert sf.quartic.roots(["1", "0", "1", "0", "1e-700"])[0] == LEAST * 1j
    assert sf.quartic.discriminant([1e-99, 0, 0, 0, -1e-99]).delta == -LEAST


def test_a_resolvent_that_is_flat_in_doubles(variant):
    """One huge root beside a double zero: the guess at the resolvent's root may have any slope."""
    rng = np.random.default_rng(5)
    rows = np.zeros((20_000, 5))
    rows[:, :3] = rng.normal(size=(len(rows), 3)) * 10 ** rng.uniform(-12, 12, (len(rows), 3))
    found = sf.quartic.roots(rows)
    error = np.abs(found.sum(axis=1) + rows[:, 1] / rows[:, 0])
    assert np.all(error <= 8 * EPS * np.abs(found).sum(axis=1))


def test_coefficients_are_exact():
    """Each is a quadruple root as given, and not once rounded to doubles."""
    n = 30001
    whole = [1, -4 * n, 6 * n**2, -4 * n**3, n**4]
    tenth = ["1", Decimal("-0.4"), Fraction(3, 50), "-4e-3", "1/10000"]
    mixed = [1.0, *whole[1:]]
    for row, root in ((whole, n), (np.array(whole), n), (mixed, n), (tenth, 0.1)):
        assert sf.quartic.roots(row).tolist() == [root] * 4
        assert sf.quartic.discriminant(row).kind == "quadruple"
    assert sf.quartic.discriminant(np.array(whole, float)).kind != "quadruple"
    assert_roots(tenth, sf.quartic.roots(tenth, digits=500), flint.arb("1e-499"), 2000, 0)


def test_bits_do_not_depend_on_order_or_workers(variant):
    rows = np.concatenate([rows for name, rows in families(4000).items() if name not in HARD])
    rows = np.concatenate([rows, *families(8).values()])
    order = np.random.default_rng(3).permutation(len(rows))
    plain = sf.quartic.roots(rows)
    assert sf.quartic.roots(rows[order], workers=2).tobytes() == plain[order].tobytes()
    assert np.array_equal([sf.quartic.roots(row) for row in rows[::499]], plain[::499])


def test_takes_any_shape_layout_and_dtype():
    rows = np.random.default_rng(4).normal(size=(5, 7, 3)).astype(np.float32).T[::-1]
    dense = rows.astype(float, order="C").reshape(-1, 5)
    assert np.array_equal(sf.quartic.roots(rows), sf.quartic.roots(dense).reshape(3, 7, 4))
    found = pickle.loads(pickle.dumps(sf.quartic.discriminant(rows)))
    assert np.array_equal(found.kind, sf.quartic.discriminant(dense).kind.reshape(3, 7))
    assert sf.quartic.roots(np.empty((2, 0, 5))).shape == (2, 0, 4)
    assert sf.quartic.discriminant(np.empty((0, 5))).delta.shape == (0,)


@pytest.mark.parametrize(
    "call", [sf.quartic.roots, sf.quartic.discriminant, lambda x: sf.quartic.roots(x, digits=20)]
)
@pytest.mark.parametrize(
    ("rows", "error", "message"),
    [
        ([0, 1, 2, 3, 4], ValueError, "^the leading coefficient must not be zero"),
        ([[1, 2, 3, 4, 5], [-0.0, 0, 0, 0, 0]], ValueError, "row 1: the leading"),
        (
            [[[1, 2, 3, 4, 5], [1, 2, np.nan, 4, 5]]],
            ValueError,
            r"row \(0, 1\): .* finite, not nan",
        ),
        ([[np.inf, 2, 3, 4, 5]], ValueError, "row 0: .* finite, not inf"),
        ([[1, 2, 3, 4, "five"]], ValueError, "row 0: .* finite real number"),
        ([[1, 2, 3, 4, None]], TypeError, "row 0: .* real number"),
        ([1, 2, 3, 4], ValueError, r"shape \(\.\.\., 5\)"),
        (1.0, ValueError, r"shape \(\.\.\., 5\)"),
        ([1, 2, 3, 4, 5j], TypeError, "must be real"),
    ],
)
def test_refuses_bad_input(variant, call, rows, error, message):
    with pytest.raises(error, match=message):
        call(rows)
