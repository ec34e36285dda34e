"""Matrices of series hold the exact results, which are found in Fractions at single values of t."""

from fractions import Fraction

import numpy as np
import pytest

from slowfold._core import machine
from slowfold._core.series import TERMS
from slowfold._network.reduction.spans import equations
from slowfold._network.reduction.spans.failures import TooWide
from slowfold._network.reduction.spans.series import Series

exactly = np.frompyfunc(Fraction, 1, 1)


@pytest.fixture(params=machine.variants(), autouse=True)
def variant(request):
    before = machine.variant()
    machine.use(request.param)
    yield
    machine.use(before)


def random_series(rng, rows, columns, ratio, terms=TERMS):
    parts = rng.normal(size=(2, terms, rows, columns)) * ratio ** np.arange(terms)[:, None, None]
    return Series.of(parts[0] + 1j * parts[1])


def value(series, t):
    """As the real matrix [[Re, -Im], [Im, Re]], which multiplies as the complex one does."""
    parts = exactly(series.terms) @ [Fraction(t) ** n for n in range(TERMS)]
    re, im = parts[..., 0] + parts[..., 1], parts[..., 2] + parts[..., 3]
    return np.block([[re, -im], [im, re]])


def moduli(matrix):
    re, im = np.split(np.split(matrix.astype(float), 2, axis=1)[0], 2)
    return np.hypot(re, im)


@pytest.mark.parametrize(("ratio", "terms"), [(1, 1), (0.01, TERMS), (0.25, TERMS), (0.9, TERMS)])
def test_a_product_is_within_its_error(ratio, terms):
    rng = np.random.default_rng(terms)
    a, b = (random_series(rng, *shape, ratio, terms) for shape in ((2, 3), (3, 2)))
    square = a @ b
    product = square.plus(square, square)
    for t in (-1, 1):
        exact = value(a, t) @ value(b, t)
        assert (moduli(value(product, t) - exact - exact @ exact) <= product.error).all()
    assert product.error.max() < 1e-25 + 1e6 * ratio**TERMS * (terms > 1)


def test_a_quotient_is_within_its_error():
    rng = np.random.default_rng(1)
    bottom, want = random_series(rng, 3, 3, 0.05, 3), random_series(rng, 2, 3, 0.2, 3)
    got = equations.quotient(want @ bottom, bottom)
    for t in (-1, 1):
        assert (moduli(value(got, t) - value(want, t)) <= got.error).all()
    assert got.error.max() < 1e-20


def test_a_solution_of_riccatis_equation_is_within_its_error():
    rng = np.random.default_rng(2)
    a, b = (
        Series.of(np.array([np.diag(d), np.ones((len(d),) * 2) / 8])) for d in ([2, 3, 4], [1, 2])
    )
    e = random_series(rng, 2, 3, 0.1, 2)
    want = Series.of(np.array([np.zeros((3, 2)), rng.normal(size=(3, 2)) / 16]))
    got = equations.solve((a.plus(want, e) @ want).plus(want, b) * -1, a, b, e)
    for t in (-1, 1):
        assert (moduli(value(got, t) - value(want, t)) <= got.error).all()
    assert got.error.max() < 1e-20


def test_a_pole_in_the_span_is_refused():
    with pytest.raises(TooWide):
        equations.quotient(Series.identity(1), Series.of(np.array([[[1.0]], [[1.5]]])))
