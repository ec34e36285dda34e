"""The table of panels, on functions whose series are known in closed form."""

from fractions import Fraction

import numpy as np
import pytest

from slowfold._core.panels import DEGREE, Panel, Piecewise, economize
from slowfold._network.scan.table import Halve, Table

EPS = 2.0**-52
POLE, END = 0.3, 4.0


class Reciprocals:
    """Column j is (j + 1) / (k - POLE). From END on, points are left to the caller."""

    def __init__(self, *widths):
        self.widths, self.spans = widths, []
        self.weights = np.arange(1.0, sum(widths) + 1)
        self.table = Table(self.fit, widths)

    def fit(self, span, depth):
        self.spans.append((span, depth))
        distance = span.centre - POLE
        if span.low >= END:
            return None
        if 8 * span.half >= abs(distance) or span.high > END:
            return Halve((depth or 0) + 1)
        series = np.outer((-span.half / distance) ** np.arange(30) / distance, self.weights)
        return Panel(*span, economize(series, 0 * self.weights)[0])

    def __call__(self, k, workers=1):
        outputs = [np.full((k.size, width), np.nan) for width in self.widths]

        def pointwise(row, coupling):
            for output in outputs:
                output[row] = -coupling

        self.table.fill(k, outputs, pointwise, workers)
        return np.hstack(outputs)


def points(count):
    rng = np.random.default_rng(0)
    near = POLE + rng.choice([-1, 1], 200) * 10 ** rng.uniform(-16, -1, 200)
    edges = [0.0, -0.0, 5e-324, 1e-310, 1e-100, 0.5, np.nextafter(END, 0)]
    return np.concatenate([rng.uniform(0, END, count), near, edges])


@pytest.mark.parametrize("widths", [(1,), (2, 3), (8,), (9, 1, 17), (32, 7)])
def test_each_column_reaches_its_place(widths, variant):
    function, k = Reciprocals(*widths), points(300)
    want = function.weights / (k - POLE)[:, None]
    np.testing.assert_allclose(function(k), want, rtol=4 * EPS, atol=0)


def test_bits_depend_on_the_point_alone(variant):
    k = points(150_000)
    want, order = Reciprocals(11)(k), np.argsort(k)
    assert (Reciprocals(11)(k[order], workers=3) == want[order]).all()
    assert all((Reciprocals(11)(k[[i]]) == want[i]).all() for i in range(-220, 0, 7))


def test_points_without_a_panel_go_to_the_caller():
    k = np.array([1, POLE, END, 2, np.finfo(float).max])
    assert (Reciprocals(1)(k)[[1, 2, 4], 0] == -k[[1, 2, 4]]).all()


def test_only_spans_that_hold_a_point_are_tried_and_each_once():
    function = Reciprocals(1)
    function(np.array([0.31, 0.31])), function(np.array([0.31]))
    assert all(span.low <= 0.31 < span.high for span, _ in function.spans)
    assert [depth or 0 for _, depth in function.spans] == list(range(len(function.spans)))


def test_an_output_can_be_left_out():
    function, last = Reciprocals(2, 3), np.empty((1, 3))
    function.table.fill(np.array([1.0]), [None, last], pointwise=None)
    assert (last == function(np.array([1.0]))[:, 2:]).all()


@pytest.mark.parametrize("decay", [0.9, 0.5, 0.2, 0.01])
def test_the_bounds_of_a_shortened_series_hold(decay, variant):
    rng = np.random.default_rng(1)
    series = rng.normal(size=(60, 3)) * decay ** np.arange(60)[:, None]
    lo = series[0] * EPS / 4
    rows, cut, rounding = economize(series, lo)
    t, got = np.append(rng.uniform(-1, 1, 20), [-1, 1]).round(3), np.empty((22, 3))
    k = 2 + t
    assert Piecewise([Panel(0, 4, 2, 1, rows)], 3).evaluate(k, [(0, got)])
    for column in range(3):
        terms = [Fraction(c) for c in series[:, column]]
        for x, value in zip(k - 2, got[:, column], strict=True):
            want = Fraction(lo[column]) + sum(c * Fraction(x) ** n for n, c in enumerate(terms))
            assert abs(Fraction(value) - want) <= cut[column] + rounding[column]
    assert (cut < abs(series[DEGREE + 1 :]).sum(0) / 100 + abs(series[0]) * EPS / 30).all()


def test_shapes_are_checked_before_the_kernel_runs():
    panel = Panel(0, 1, 0.5, 0.5, np.zeros((DEGREE + 2, 2)))
    with pytest.raises(ValueError, match="3 columns"):
        Piecewise([panel], 3)
    for first, shape in [(1, (1, 2)), (-1, (1, 1)), (0, (2, 2))]:
        with pytest.raises(ValueError, match=r"columns|rows"):
            Piecewise([panel], 2).evaluate(np.zeros(1), [(first, np.empty(shape))])
