"""`locate_fold`, against the discriminant's roots and closed forms."""

import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

import slowfold as sf
from named_models import EXACT_PAIR, EXAMPLE
from reference import MODES
from slowfold._pair.exact.atlas import Atlas
from slowfold._quartic.integer import Invariants
from sweeps import seeds


def assert_same_end(pair, keep, digits=100):
    end = pair.critical_coupling(keep, digits=digits)
    if 0 < end < math.inf:
        assert pair.locate_fold(keep, digits=digits).k == end
    else:
        with pytest.raises(ValueError, match="never ends" if end else "ends at k = 0"):
            pair.locate_fold(keep, digits=digits)


@pytest.mark.parametrize("seed", seeds(4, 12))
def test_random_models_agree_with_the_discriminant_to_100_digits(seed):
    rng = random.Random(seed)
    unit = 10 ** rng.uniform(-6, 6)
    gamma = [unit * 10 ** rng.uniform(-0.5, 0.5) for _ in range(2)]
    pair = sf.Oscillators([g * rng.uniform(0.05, 0.55) for g in gamma], gamma)
    # Following a reduction that never ends takes longest, so the hard models below see to that.
    for keep in MODES:
        if pair.critical_coupling(keep) < math.inf:
            assert_same_end(pair, keep)


@pytest.mark.parametrize(
    ("omega", "gamma", "keep"),
    [
        pytest.param((0.5, 2), (1.25, 5 + 1e-14), "x1,v1", id="narrow window"),
        pytest.param((0.5, 2), (1.25, "5." + "0" * 29 + "1"), "x2", id="narrower than a double"),
        pytest.param((0.5, 2), (1.25, 5 - 1e-9), "x2", id="near miss"),
        pytest.param((0.5, 2), (1.25, 5), "x1,v1", id="shared root"),
        pytest.param((0.5, 2), (1.25, 5), "x2", id="shared root, one mode"),
        pytest.param((6, 2), (13, 5), "x1,x2", id="shared root, positions"),
        pytest.param((2, 1), (5, 2), "x1", id="shared double root"),
        pytest.param((1, 2), (2, 5), "x1,v1", id="shared double root that splits"),
        pytest.param(0.3, 1, "x1,x2", id="identical"),
        pytest.param(0.3, 1, "x1,v1", id="identical, no end"),
        pytest.param(("1.3", "1.2"), ("1.25", "0.75"), "x1,v1", id="two complex pairs meet"),
        pytest.param((4, "7.8"), (10, "16.8"), "x1,v1", id="nearly equal overdamping"),
        pytest.param((4, "7.2"), (10, "15.6"), "x1,v1", id="two real pairs meet"),
        pytest.param((62, 18), (146, 46 - 1e-9), "x2", id="next to a triple root"),
        pytest.param((62, 18), (146, 46 + 1e-9), "x2", id="just missing a triple root"),
        pytest.param((0.01, 0.02), (100, 130), "x1,x2", id="stiff"),
        pytest.param((0.3, 0.2), (1, 2), "x2,v2", id="eliminated branches meet"),
        pytest.param((0.3, "0.5744564"), ("0.8", "1.03303"), "x1", id="late collision"),
        pytest.param((0.5, 0.4), (1, 1.2), "x1", id="critically damped"),
    ],
)
def test_hard_models(omega, gamma, keep):
    assert_same_end(sf.Oscillators(omega, gamma), keep)


def test_a_fold_that_is_a_double_is_not_rounded_below_it():
    fold = sf.Oscillators(0.25, 1).locate_fold("x2")
    assert fold.k == 3 / 32
    assert fold.closure.tolist() == [[-1], [0.5], [-0.5]]


def test_it_uses_neither_the_atlas_nor_the_discriminant(monkeypatch):
    monkeypatch.delattr(Atlas, "__init__")
    monkeypatch.delattr(Invariants, "__init__")
    k = EXACT_PAIR.locate_fold("x1,v1", digits=50).k
    known = Fraction("0.087682691821724732037006610274419368755096399517239")
    assert abs(Fraction(int(k.man), 2 ** -int(k.exp)) - known) < 1e-50


@pytest.mark.parametrize("keep", ["x1,v1", "x2,v2", "x1,x2", "x2"])
def test_the_closure_is_the_limit_at_the_fold(keep):
    pair = sf.Oscillators((300, 400), (1000, 1200))
    limit = pair.reduce(pair.critical_coupling(keep, digits=100), keep, digits=40).closure
    assert abs(pair.locate_fold(keep, digits=40).closure / limit - 1).max() < 1e-37
    fold = pair.locate_fold(keep)
    assert fold.k == pair.critical_coupling(keep)
    np.testing.assert_allclose(fold.closure, limit.astype(float), rtol=3e-16, atol=0)


def test_a_triple_root_is_not_a_fold():
    with pytest.raises(ValueError, match="three or more branches meet where it ends, at k = 270"):
        sf.Oscillators((62, 18), (146, 46)).locate_fold("x2")


def test_a_collision_of_four_is_not_a_fold():
    with pytest.raises(ValueError, match="no fold: two branches coincide"):
        sf.Oscillators((5, 35), (26, 74)).locate_fold("x1")


def test_the_result():
    fold = pickle.loads(pickle.dumps(sf.Oscillators(**EXAMPLE).locate_fold("x1,v1")))
    assert repr(fold).startswith("Fold(k=0.08768269182172472, closure=[[1.2552843, ")
    assert 0 < fold.iterations < 10
    assert not fold.closure.flags.writeable
    with pytest.raises(AttributeError):
        fold.k = 0
