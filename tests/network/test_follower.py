"""Labels that are carried along k - i0, against closed forms and the exact algebra."""

from fractions import Fraction

import numpy as np
import pytest

import slowfold as sf
from network.exact_spectrum import EPS
from network.families import random_graph, swept_damper, unlike_chain, unstable
from slowfold._core.expansion import Polynomials
from slowfold._network.scan.follower import Follower, LostError


def follow(square, start, roots, goal):
    """Of (λ - 5)² = square(k), whose coefficients rise."""
    constant = [25 - Fraction(square[0]), *(-Fraction(c) for c in square[1:])]
    rows = [[c.as_integer_ratio() for c in constant], [(-10, 1)], [(1, 1)]]
    follower = Follower(Polynomials([rows]), [2])
    *_, (k, found) = follower.stops(start, 5 + np.array(roots, complex), goal)
    assert k == goal
    return found - 5


def assert_roughly(found, root):
    np.testing.assert_allclose(found, [root, -root], rtol=1 / 32, atol=0)


@pytest.mark.parametrize("beyond", [2.0**-30, 0.3, 4, 1e6])
def test_a_fold_is_passed_below_in_either_direction(beyond, variant):
    root = 1j * beyond**0.5
    assert_roughly(follow([1, -1], 0.0, [1, -1], 1 + beyond), root)
    assert_roughly(follow([1, -1], 1 + beyond, [root, -root], 0.0), 1)


@pytest.mark.parametrize("height", [2.0**-n for n in (1, 3, 5, 10, 30)])
@pytest.mark.parametrize("sign", [1, -1])
def test_collisions_just_off_the_axis_are_not_passed_below(height, sign, variant):
    square = [sign * (1 + Fraction(height) ** 2), -2 * sign, sign]  # ±((k - 1)² + height²)
    root = np.sqrt(complex(square[0]))
    assert_roughly(follow(square, 0.0, [root, -root], 2.0), root)


@pytest.mark.parametrize("width", [2.0**-n for n in (1, 3, 10, 20)])
def test_two_folds_side_by_side_swap_the_roots(width, variant):
    root = (1 - width**2) ** 0.5
    assert_roughly(follow([1 - width**2, -2, 1], 0.0, [root, -root], 2.0), -root)


@pytest.mark.parametrize("place", [1.0, 1.01, 1.1, 1.3])
def test_a_detour_does_not_take_in_collisions_that_hide_behind_its_fold(place, variant):
    square = np.polynomial.polynomial.polymul([1, -1], [place**2 + 1e-6, -2 * place, 1])
    ends = np.sqrt(np.polynomial.polynomial.polyval([0, 2], square) + 0j)
    assert_roughly(follow(square, 0.0, [ends[0], -ends[0]], 2.0), ends[1])


def test_a_crossing_is_left_to_the_exact_algebra():
    with pytest.raises(LostError):
        follow([1, -2, 1], 0.0, [1, -1], 2.0)


@pytest.mark.parametrize("family", [unlike_chain, random_graph, unstable, swept_damper])
def test_a_scan_finds_the_exact_labels_without_a_discriminant(family, monkeypatch):
    model, typical = family(np.random.default_rng(2), 3)
    k = typical * np.array([3, 0.05, 1e4, 0.4, 1e-9])
    want = sf.Network(**model).eigenvalues(k, digits=20).astype(complex)
    monkeypatch.setattr("slowfold._network.exact.curves.Curve.discriminant", None)
    net = sf.Network(**model)
    np.testing.assert_allclose([net.eigenvalues(x) for x in k], want, rtol=2 * EPS, atol=0)
