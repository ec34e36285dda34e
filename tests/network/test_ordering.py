"""Slowest order and its tie rule."""

import numpy as np
import pytest

from slowfold._core.ordering import slowest_order, sort_slowest

EPS = 2.0**-52
IN_ORDER = {
    "real parts decrease": [2, 0, -1 + 5j, -1 - 5j, -3],
    "equal real parts": [-1, -1 + 1j, -1 - 1j, -1 + 2j, -1 - 2j],
    "copies": [-1 + 1j, -1 + 1j, -1 - 1j, -1 - 1j],
    "a tie": [-1 - 4 * EPS, -1 + 1j, -1 - 1j],
    "just past a tie": [-1 + 1j, -1 - 1j, -1 - 6 * EPS],
    "the larger modulus decides": [-1e-8 + 1j, -1e-8 - 1j, 1e9j, -1e9j],
    "a run does not creep": [-3 * EPS + 0.9j, 1j, -6 * EPS + 0.8j],
    "a large one ties no small ones": [-1e-9 + 2j, -2e-9 + 1j, -3e-9 + 1e9j],
}


@pytest.mark.parametrize("scale", [1, 2.0**-900, 2.0**900])
@pytest.mark.parametrize("row", IN_ORDER.values(), ids=IN_ORDER)
def test_any_shuffle_is_put_back(row, scale):
    want = np.tile(np.array(row, complex) * scale, (40, 1))
    got = np.random.default_rng(0).permuted(want, axis=1)
    assert (np.take_along_axis(got, slowest_order(got), -1) == want).all()
    sort_slowest(got)
    assert (got == want).all()


def test_without_near_ties_it_is_a_stable_lexical_sort():
    values = np.random.default_rng(1).integers(-3, 4, (5, 7, 30, 2)) @ [1, 1j]
    want = np.lexsort((-values.imag, abs(values.imag), -values.real))
    assert (slowest_order(values) == want).all()


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (2, 1)])
def test_nothing_to_sort(shape):
    values = np.zeros(shape, complex)
    sort_slowest(values)
    assert slowest_order(values).shape == shape
