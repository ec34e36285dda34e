"""The two orders, and their tie rules."""

import numpy as np
import pytest

from slowfold._core.ordering import ranked_places, sort_rows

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
LOWEST_FIRST = {
    "moduli increase": [0, -1, 2, -1 + 5j, -1 - 5j, 6j],
    "equal moduli": [5, 3 + 4j, 3 - 4j, 5j, -4 + 3j, -5],
    "moduli that tie": [1 + 4 * EPS, 1j, -1],
    "just past a tie of moduli": [-1, 1 + 6 * EPS],
    "a run of moduli does not creep": [1j * (1 + 3 * EPS), -1, 1 + 6 * EPS],
}


@pytest.mark.parametrize("scale", [1, 2.0**-900, 2.0**900])
@pytest.mark.parametrize("name", [*IN_ORDER, *LOWEST_FIRST])
def test_any_shuffle_is_put_back(name, scale):
    row, ranking = (
        (IN_ORDER[name], "slowest") if name in IN_ORDER else (LOWEST_FIRST[name], "lowest")
    )
    want = np.tile(np.array(row, complex) * scale, (40, 1))
    got = np.random.default_rng(0).permuted(want, axis=1)
    assert (np.take_along_axis(got, ranked_places(got, ranking), -1) == want).all()
    sort_rows(got, ranking)
    assert (got == want).all()


def test_without_near_ties_it_is_a_stable_lexical_sort():
    values = np.random.default_rng(1).integers(-3, 4, (5, 7, 30, 2)) @ [1, 1j]
    want = np.lexsort((-values.imag, abs(values.imag), -values.real))
    assert (ranked_places(values) == want).all()


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (2, 1)])
def test_nothing_to_sort(shape):
    values = np.zeros(shape, complex)
    sort_rows(values)
    assert ranked_places(values).shape == shape
