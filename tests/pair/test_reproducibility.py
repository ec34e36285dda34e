"""A result depends on the model and k alone, to the last bit."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import slowfold as sf
from named_models import MODELS
from reference import MODES, STATE

FIELDS = ["valid", "realizable", "closure", "drift", "covariance", "diffusion", "eigenvalues"]


def everything(pair, k, workers=1):
    arrays = [pair.eigenvalues(k, workers=workers), pair.discriminant(k).delta]
    for keep in ("x1,v1", "x1,x2", "x2"):
        for continuation in (False, True):
            reduced = pair.reduce(k, keep, continuation=continuation, workers=workers)
            arrays += [getattr(reduced, field) for field in FIELDS]
    return arrays


def assert_same_bits(first, second):
    for a, b in zip(first, second, strict=True):
        assert a.shape == b.shape
        assert a.tobytes() == b.tobytes()


def mixed_couplings(pair, count=120):
    """They need every level of effort, so neighbours in a batch differ."""
    rng = np.random.default_rng(7)
    scale = float(max(pair.gamma)) ** 2
    critical = [point.k for point in pair.critical_points()]
    return np.array([0, *critical, *scale * 10 ** rng.uniform(-18, 3, count)])[:count]


@pytest.mark.parametrize("name", ["example", "identical", "stiff", "three points", "shared root"])
def test_order_shape_and_stride(name, variant):
    pair = sf.Oscillators(**MODELS[name])
    k = mixed_couplings(pair)
    want = everything(pair, k)
    index = np.arange(k.size)
    views = [
        lambda x: x[np.argsort(k)],
        lambda x: x[::-1],
        lambda x: x[3::7],
        lambda x: x.reshape(4, 5, 6).transpose(2, 0, 1),
        lambda x: np.broadcast_to(x[:9], (3, 9)),
        *(lambda x, n=n: x[n] for n in range(0, 12, 3)),
    ]
    for view in views:
        assert_same_bits(everything(pair, view(k)), [array[view(index)] for array in want])


@pytest.mark.parametrize("name", ["example", "nested", "underdamped", "shared root", "stiff"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_every_length_fills_its_own_rows_and_no_others(name, shuffled, variant):
    """Runs of points with one label, runs with several, and their ends are stored differently."""
    pair = sf.Oscillators(**MODELS[name])
    k = mixed_couplings(pair, 200)
    k = k if shuffled else np.sort(k)
    alone = np.array([pair.eigenvalues(x) for x in k.tolist()])
    for count in range(1, k.size + 1):
        got, want = np.full((2, k.size + 2, 4), 7j)
        want[1 : count + 1] = alone[-count:]
        pair.eigenvalues(k[-count:], out=got[1 : count + 1])
        assert got.tobytes() == want.tobytes()


def test_workers():
    pair = sf.Oscillators(**MODELS["example"])
    k = np.linspace(0, 0.15, 140_001)
    want = everything(pair, k)
    for workers in (3, -1):
        assert_same_bits(everything(pair, k, workers), want)


def test_one_model_shared_by_many_threads():
    k = mixed_couplings(sf.Oscillators(**MODELS["identical"]))
    want = everything(sf.Oscillators(**MODELS["identical"]), k)
    shared = sf.Oscillators(**MODELS["identical"])
    with ThreadPoolExecutor(8) as pool:
        for got in pool.map(lambda _: everything(shared, k), range(8)):
            assert_same_bits(got, want)


def test_continuation_leaves_valid_points_alone(variant):
    pair = sf.Oscillators(**MODELS["example"])
    k = mixed_couplings(pair)
    for keep in MODES:
        plain, continued = (pair.reduce(k, keep, continuation=c) for c in (False, True))
        assert np.array_equal(plain.valid, continued.valid)
        for field in ("closure", "drift", "diffusion"):
            a, b = getattr(plain, field), getattr(continued, field)
            assert np.array_equal(a[plain.valid], b[plain.valid])
            assert np.isnan(a[~plain.valid]).all()


@pytest.mark.parametrize("name", ["example", "identical", "stiff", "underdamped"])
@pytest.mark.parametrize("power", [-101, 1, 37])
def test_rescaling_time_by_a_power_of_two(name, power, variant):
    unit = 2.0**power
    pair = sf.Oscillators(**MODELS[name])
    scaled = sf.Oscillators(np.multiply(pair.omega, unit), np.multiply(pair.gamma, unit))
    k = mixed_couplings(pair, 40)
    assert np.array_equal(scaled.eigenvalues(k * unit**2), pair.eigenvalues(k) * unit)
    for keep in MODES:
        assert scaled.critical_coupling(keep) == pair.critical_coupling(keep) * unit**2
        before = pair.reduce(k, keep, continuation=True)
        after = scaled.reduce(k * unit**2, keep, continuation=True)
        kept = np.array([unit ** (x[0] == "v") for x in before.keep])
        rest = np.array([unit ** (x[0] == "v") for x in STATE if x not in before.keep])
        factors = {
            "closure": np.outer(rest, 1 / kept),
            "drift": np.outer(kept, 1 / kept) * unit,
            "covariance": np.outer(kept, kept) / unit**2,
            "diffusion": np.outer(kept, kept) / unit,
        }
        for field, factor in factors.items():
            want = getattr(before, field) * factor
            assert np.array_equal(getattr(after, field), want, equal_nan=True)


def test_results_do_not_follow_the_callers_array():
    pair, k = sf.Oscillators(**MODELS["example"]), np.array([0.01, 0.05])
    want, reduced = pair.reduce(k.copy(), "x1,v1"), pair.reduce(k, "x1,v1")
    k[:] = 7
    assert_same_bits(*([getattr(r, field) for field in ["k", *FIELDS]] for r in (reduced, want)))


def test_pickles_are_equal_and_immutable():
    pair = sf.Oscillators(("0.3", "2/5"), (1, 1.2), mass="1e-3")
    reduced = pair.reduce([0.01, 0.2], "x1,v1")
    assert pickle.loads(pickle.dumps(pair)) == pair == eval(repr(pair), vars(sf))
    assert pickle.loads(pickle.dumps(pair.critical_points(30))) == pair.critical_points(30)
    assert pickle.loads(pickle.dumps(pair.discriminant(0.2))).kind == "two_real_one_pair"
    copy = pickle.loads(pickle.dumps(reduced))
    assert_same_bits(*([getattr(r, field) for field in FIELDS] for r in (reduced, copy)))
    for field in ["k", "omega_sq", *FIELDS]:
        with pytest.raises(ValueError, match="read-only"):
            getattr(copy, field)[0] = 0
    for thing, field in ((pair, "beta"), (copy, "closure"), (copy, "covariance")):
        with pytest.raises(AttributeError, match="immutable"):
            setattr(thing, field, 1)
