"""The dense engine's arithmetic, against Python's integers and Fractions."""

from fractions import Fraction

import numpy as np
import pytest

from slowfold._network.dense.long import DIGIT_BITS, Long
from slowfold._network.dense.solving import least_sign, solve
from slowfold._network.system.wide import Wide, product_error

exact = np.frompyfunc(Fraction, 1, 1)


def centre(matrix):
    return matrix.integers() * Fraction(2) ** (DIGIT_BITS * matrix.place)


def random_long(rng, shape, bits):
    integers = {i: int.from_bytes(rng.bytes(bits // 8), signed=True) for i in np.ndindex(shape)}
    return Long.of_integers(integers, shape, -(bits // DIGIT_BITS))


def test_products_are_exact_at_the_greatest_length_and_size():
    largest = sum((2 ** (DIGIT_BITS - 1) - 1) << DIGIT_BITS * place for place in range(48))
    row = Long.of_integers({(0, j): largest for j in range(1000)}, (1, 1000), -48)
    product = (row + row.times_i()) @ (row - row.times_i()).T
    assert centre(product.real).item() == 2000 * centre(row)[0, 0] ** 2
    assert not product.imag.size


def test_sums_products_and_rounding():
    rng = np.random.default_rng(0)
    a, b, c = (random_long(rng, *x) for x in (((3, 5), 200), ((5, 2), 64), ((3, 2), 400)))
    got, want = a @ b - c, centre(a) @ centre(b) - centre(c)
    assert (centre(got) == want).all()
    assert (abs(exact(got.rounded) - want) <= abs(want) / 2**52).all()
    short = a.trimmed(40) @ b.trimmed(30) - c
    assert 0 < abs(centre(short) - want).max() <= short.radius < got.size / 2**25


def test_wide_products_keep_their_bound():
    a, b = np.random.default_rng(0).normal(size=(2, 12, 12)) * 2.0 ** np.arange(12)
    got = Wide.of(a) @ b
    error = abs(exact(got.hi) + exact(got.lo) - exact(a) @ exact(b))
    assert (error <= product_error(abs(a)) @ abs(b)).all()


@pytest.mark.parametrize("order", [4, 14])
def test_a_solution_lies_within_its_radius(order):
    """The larger Hilbert matrix is singular to doubles."""
    scale = int(np.lcm.reduce(np.arange(1, 2 * order)))
    entries = {(i, j): scale // (i + j + 1) for i, j in np.ndindex(order, order)}
    hilbert = Long.of_integers(entries, (order, order), -1)
    want = random_long(np.random.default_rng(0), (order, 2), 64)
    got = solve(hilbert, hilbert @ want, 200)
    assert abs(centre(got) - centre(want)).max() <= got.radius < 2.0**-100


@pytest.mark.parametrize("sign", [-1, 0, 1])
def test_the_sign_of_a_tiny_eigenvalue(sign):
    factor = Long.near(np.random.default_rng(0).normal(size=(5, 3)))
    assert least_sign(factor @ factor.T + Long.near(sign * 2.0**-80 * np.eye(5))) == sign
