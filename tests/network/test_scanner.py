"""Scans of the spectrum, against integers and closed forms."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest

import slowfold as sf
from network import exact_spectrum, stress
from network.exact_spectrum import EPS
from network.families import FAMILIES, chain, laplacian, unlike_chain
from slowfold._network.scan import cache

THREE = unlike_chain(np.random.default_rng(3), 3)[0]


def worst_error(model, k, rows):
    chi = exact_spectrum.characteristic(model)
    lacking = [
        exact_spectrum.offsets(exact_spectrum.at_coupling(chi, x), row)
        for x, row in zip(k, rows, strict=True)
    ]
    return (np.abs(lacking) / np.where(rows == 0, 1, abs(rows))).max() / EPS


def doubles_around(k, count=4):
    return (np.array(k).view(np.int64) + np.arange(-count, count + 1)).view(float)


@pytest.mark.parametrize("seed", range(len(FAMILIES)), ids=list(FAMILIES))
def test_a_slice_of_the_stress_run(seed):
    _, errors, _ = stress.trial(seed, 20, beads=[3 if seed < 6 else 2])
    assert not stress.misses(errors)


def test_the_reference_measures_errors_at_simple_and_multiple_roots():
    polynomial = [int(c) for c in np.poly([1, 1, 1, -2, 0, 1j, -1j]).real[::-1]]
    true = np.array([1, 1, 1, -2, 0, 1j, -1j])
    wrong = np.array([0, 3, -5, 8, 0, 2 + 6j, 0]) * EPS
    found = exact_spectrum.offsets(polynomial, true + wrong)
    np.testing.assert_allclose(found, -wrong, rtol=0, atol=0.01 * EPS)
    assert exact_spectrum.real_root_count(polynomial) == 5
    for claimed in [[1, 1, -2, -2, 0, 1j, -1j], [1, 1, 1, -2, 1e-30, 1j, -1j]]:
        assert abs(exact_spectrum.offsets(polynomial, np.array(claimed))).max() > 100 * EPS


def test_a_cache_may_be_emptied_by_another_thread_as_it_learns():
    shared, zeros = cache.Cache(1), np.zeros(cache.FIRST_DEMAND)

    class Overtaken(np.ndarray):
        def __len__(self):  # which is asked once the points are waiting
            shared._waiting = []
            return self.size

    assert not shared.learn(zeros.view(Overtaken), None)


def test_bits_depend_on_the_point_alone():
    k = np.random.default_rng(0).uniform(0, 0.5, 140_000)
    want = sf.Network(**THREE).eigenvalues(k)
    net = sf.Network(**THREE)
    with ThreadPoolExecutor(4) as pool:
        pieces = list(pool.map(net.eigenvalues, np.split(k, 8)))
    assert (np.concatenate(pieces) == want).all()
    assert (sf.Network(**THREE).eigenvalues(k[::-1], workers=2)[::-1] == want).all()
    assert (sf.Network(**THREE).eigenvalues(k[77]) == want[77]).all()
    assert (
        net.eigenvalues(k.reshape(700, 200).T) == want.reshape(700, 200, 6).swapaxes(0, 1)
    ).all()


@pytest.mark.parametrize("order", ["branch", "slowest"])
@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupted_scan_leaves_the_model_sound(order, workers, monkeypatch):
    k, net, attempt = np.linspace(0, 0.5, 70_000), sf.Network(**THREE), cache._decided
    attempts = iter(range(40))

    def interrupted(*arguments):
        if next(attempts, None) is None:
            raise KeyboardInterrupt
        return attempt(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(cache, "_decided", interrupted)
        with pytest.raises(KeyboardInterrupt):
            net.eigenvalues(k, order=order, workers=workers)
    want = sf.Network(**THREE).eigenvalues(k, order=order)
    assert (net.eigenvalues(k, order=order) == want).all()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.posix
def test_a_fork_goes_on_with_a_half_built_model():
    k, net = np.linspace(0, 0.5, 70_000), sf.Network(**THREE)
    want = sf.Network(**THREE).eigenvalues(k)
    net.eigenvalues(k / 4, workers=2)

    def finish():
        assert (net.eigenvalues(k, workers=2) == want).all()

    child = multiprocessing.get_context("fork").Process(target=finish, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_the_doubles_beside_a_fold_need_no_exact_path(variant):
    net = sf.Network(**THREE)
    k, scan = doubles_around(net.critical_coupling()), stress.Scan(net)
    rows = scan(k)
    assert worst_error(THREE, k, rows) <= 0.51
    assert list((rows.imag != 0).sum(1)) == [0] * 5 + [2] * 4
    assert not scan.exact


@pytest.mark.parametrize("order", ["branch", "slowest"])
def test_a_fold_and_a_zero_that_are_doubles(order):
    # λ² + 2 λ + k - 1/2
    k = np.concatenate([doubles_around(0.5), doubles_around(1.5)])
    scan = stress.Scan(sf.Network(-0.5, 2, coupling=1))
    context = mpmath.MPContext()
    context.prec = 200
    want = [
        [complex(-1 + sign * context.sqrt(1.5 - context.mpf(x))) for sign in (1, -1)] for x in k
    ]
    np.testing.assert_allclose(scan(k, order), want, rtol=EPS, atol=0)
    assert scan.exact <= {0.5, 1.5}


@pytest.mark.parametrize("order", ["branch", "slowest"])
@pytest.mark.parametrize(
    "model",
    [THREE, THREE | {"stiffness": np.zeros(3), "friction": np.zeros(3)}],
    ids=["in wells", "free and undamped"],
)
def test_k_over_the_whole_range_of_doubles(model, order):
    k = np.array([0, -0.0, 5e-324, *np.logspace(-310, 300, 12), np.finfo(float).max])
    rows = sf.Network(**model).eigenvalues(k, order=order)
    assert worst_error(model, k, rows) <= 0.51


def with_small_eigenvalues():
    rng = np.random.default_rng(0)
    buckling = FAMILIES["unstable"](rng, 3)[0] | {"stiffness": np.array([-0.3, 0.2, 0.4])}
    yield "beside a passage through 0", buckling, doubles_around(stress.zero_passages(buckling)[0])
    rounded = {"stiffness": 0, "friction": np.array([1, 3, 0.7])}
    rounded["coupling"] = laplacian(np.array([[0, 0.1, 0.7], [0, 0, 1.3], [0, 0, 0]]))
    yield "a zero that is round-off", rounded, np.array([0.1, 1, 7])
    jordan = {"stiffness": np.array([[0, 0], [-3, -7]]), "coupling": np.array([[3, 7], [3, 7]])}
    jordan |= {"friction": 1, "mass": 0}
    yield "beside an exact zero", jordan, 0.7 + 1e-13 * np.array([-9, -3, -1, 1, 3, 9])
    yield "far below the fastest", FAMILIES["swept_damper"](rng, 4)[0], np.geomspace(1e5, 1e8, 7)


@pytest.mark.parametrize("order", ["branch", "slowest"])
@pytest.mark.parametrize("case", list(with_small_eigenvalues()), ids=lambda case: case[0])
def test_small_eigenvalues_need_no_exact_path(case, order, variant):
    _, model, k = case
    scan = stress.Scan(net := sf.Network(**model))
    rows = scan(k, order)
    assert worst_error(model, k, rows) <= 0.51
    assert not scan.exact
    with stress.without_the_engine():
        assert (sf.Network(**model).eigenvalues(k, order=order) == rows).all()
    assert abs(rows).min() < 1e-7 * abs(net.matrix(k)).max()


def test_an_undamped_network_is_exactly_undamped():
    net = sf.Network(**THREE | {"friction": 0})
    assert not net.eigenvalues(np.linspace(0, 3, 500), order="slowest").real.any()


def test_roots_that_are_equal_in_doubles():
    wells = 0.125 + 2.0**-55 * np.array([0, 1, 3, 7])
    model = {"stiffness": wells, "friction": np.ones(4), "coupling": laplacian(np.ones((4, 4)))}
    k, scan = np.array([0.01, 0.02, 0.3]), stress.Scan(sf.Network(**model))
    assert worst_error(model, k, scan(k, "slowest")) <= 0.51
    assert not scan.exact


def test_the_largest_network_needs_no_collisions_for_slowest_order(variant, monkeypatch):
    monkeypatch.setattr("slowfold._network.algebra.curves.Curve.discriminant", None)
    # The fixed chain's springs have the eigenvalues 4 sin²(j π / 66).
    net = sf.Network.chain(32, 0.25, 1, ends="fixed", mass=0)
    k, context = np.array([1e-6, 0.3, 1e9]), mpmath.MPContext()
    context.prec = 100
    springs = [4 * context.sin(j * context.pi / 66) ** 2 for j in range(1, 33)]
    want = [[float(-0.25 - spring * x) for spring in springs] for x in k]
    np.testing.assert_allclose(net.eigenvalues(k, order="slowest"), want, rtol=EPS, atol=0)


@pytest.mark.parametrize("order", ["branch", "slowest"])
def test_models_with_little_to_scan(order):
    k = np.array([0, 1e-3, 7, 1e200])
    assert not sf.Network(0, 0).eigenvalues(k, order=order).any()
    assert (sf.Network(2, 3).eigenvalues(k, order=order) == [-1, -2]).all()
    free = sf.Network(0, 1, coupling=chain(2), mass=0)
    assert (free.eigenvalues(k, order=order) == np.outer(k, [0, -2])).all()
    assert free.eigenvalues(np.empty((0, 3)), order=order).shape == (0, 3, 2)
