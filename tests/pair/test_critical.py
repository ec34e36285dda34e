"""Critical points and critical couplings."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import slowfold as sf
import trouble
from named_models import MODELS
from reference import BRANCHES, MODES, Reference, as_ball, is_closed, midpoint, rational
from sweeps import stress


def check_critical_points(model):
    pair, exact = sf.Oscillators(**model), Reference(**model, bits=1024)
    points = pair.critical_points(digits=100)
    assert len({point.k for point in points}) == len(exact.collisions)
    assert [point.k for point in points] == sorted(point.k for point in points)
    with exact.precision():
        for point in points:
            lower, upper = map(rational, point.bracket)
            assert lower <= upper <= lower * (1 + rational("1e-100"))
            (k,) = [k for k in exact.collisions if not (k < lower or k > upper)]
            gap = midpoint(k) * rational("1e-90")
            (before, _), (after, _) = exact.spectra([midpoint(k) - gap, midpoint(k) + gap])
            centre = as_ball(point.eigenvalue)
            meeting = [n for n in range(4) if abs(before[n] / centre - 1) < 1e-25]
            assert point.branches == tuple(BRANCHES[n] for n in meeting)
            if len(meeting) > 2:
                assert (point.kind, point.amplitude) == ("multiple", None)
                continue
            real = before[meeting[0]].imag == 0, after[meeting[0]].imag == 0
            kinds = {(True, False): "to_complex", (False, True): "to_real"}
            assert point.kind == kinds.get(real, "complex")
            half_gap = (before[meeting[0]] - before[meeting[1]]) / 2
            assert abs((before[meeting[0]] - half_gap) / centre - 1) < 1e-50
            amplitude = as_ball(point.amplitude)
            assert abs(half_gap**2 / (amplitude**2 * gap) - 1) < 1e-20


@pytest.mark.parametrize("name", MODELS)
def test_named_models(name):
    check_critical_points(MODELS[name])


@pytest.mark.parametrize("family", trouble.FAMILIES)
def test_seeded_models(family):
    check_critical_points(trouble.draw_model(np.random.default_rng(5), family))


@pytest.mark.parametrize("name", MODELS)
def test_the_end_is_rounded_down(name):
    pair, exact = sf.Oscillators(**MODELS[name]), Reference(**MODELS[name])
    spectra = cache(exact.spectra)  # reductions share their ends
    for keep, modes in MODES.items():
        end = pair.critical_coupling(keep)
        k = {0: (1e-30,), math.inf: (1e20,)}.get(end, (end, math.nextafter(end, math.inf)))
        with exact.precision():
            closed = [all(is_closed(s, modes) for s in past) for _, past in spectra(k)]
        assert closed == {0: [False], math.inf: [True]}.get(end, [True, False]), keep
        if 0 < end < math.inf:
            assert pair.reduce(np.linspace(0, end, 5)[1:], keep).valid.all(), keep


def test_a_triple_root():
    (point,) = [p for p in sf.Oscillators(**MODELS["triple root"]).critical_points() if p.k > 60]
    assert (point.k, point.eigenvalue, point.kind) == (67.5, -14, "multiple")
    assert point.bracket == (Fraction(135, 2), Fraction(135, 2))
    assert list(sf.Oscillators(**MODELS["triple root"]).eigenvalues(67.5)).count(-14) == 3


@pytest.mark.parametrize("size", [stress(Fraction(1, 10**5)), Fraction(1, 10**25)], ids=str)
def test_the_neighbours_of_a_triple_root(size):
    nearby = []
    for step in (-size, size):
        model = {"omega": (9 + step, 31), "gamma": (23, 73)}
        check_critical_points(model)
        points = sf.Oscillators(**model).critical_points()
        nearby.append([p.kind for p in points if abs(p.k - 67.5) < 1])
        assert not trouble.misses(trouble.errors(model, np.array([67.5, 70]), MODES.items()))
    assert sorted(nearby) == [[], ["to_real", "to_complex"]]


def test_a_quadruple_root():
    pair = sf.Oscillators(**MODELS["zero discriminant"])
    (point,) = pair.critical_points()
    assert (point.k, point.eigenvalue, point.branches) == (288, -25, BRANCHES)
    assert list(pair.eigenvalues(288)) == [-25] * 4
    kinds = pair.discriminant([0, 1, 288, 289]).kind
    assert list(kinds) == ["double_two_real", "double_two_real", "quadruple", "double_one_pair"]


def test_no_collision():
    pair = sf.Oscillators(**MODELS["underdamped"])
    assert pair.critical_points() == ()
    assert pair.critical_coupling() == pair.critical_coupling(digits=20) == math.inf
    assert pair.critical_coupling("x1", digits=20) == 0


def test_an_invalid_reduction_says_why():
    example = sf.Oscillators(**MODELS["example"])
    assert "ends at k = 0.08768269182172472, where fast1 meets slow2" in repr(
        example.reduce(0.1, "x1,v1")
    )
    assert "valid at 1 of 2" in repr(example.reduce([0.01, 0.1], "x1,x2"))
    assert "conjugate" in repr(sf.Oscillators(1, 0.1).reduce(0.1, "x1"))
    odd = sf.Oscillators(0.3, 1).reduce(np.linspace(0, 1, 50), "x1,x2", modes="slow1,fast1")
    assert not odd.valid.any()
    assert "infinite" in repr(odd)
    assert "infinite" in repr(example.reduce(0, "x1,v1", modes="slow1,slow2"))
