"""A pair and its network share no solver, so each checks the other."""

import copy
import pickle
import pickletools

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import slowfold as sf
from named_models import MODELS, PAIR

EPS = 2.0**-52
each_model = pytest.mark.parametrize("name", MODELS)


def couplings(pair):
    ends = [point.k for point in pair.critical_points()]
    scale = max(pair.omega) ** 2
    return np.array([*ends, *np.nextafter(ends, np.inf), *np.array([1e-9, 0.3, 7]) * float(scale)])


def matched(pair, k):
    """The network's column for each of the pair's, by the nearest values over all of k."""
    from scipy.optimize import linear_sum_assignment

    ours, theirs = pair.eigenvalues(k), pair.network.eigenvalues(k)
    return linear_sum_assignment(abs(ours[:, :, None] - theirs[:, None, :]).sum(axis=0))[1]


@each_model
def test_the_same_spectrum(name):
    pair = sf.Oscillators(**MODELS[name])
    net, k = pair.network, couplings(pair)
    if net.branches == pair.branches:
        assert matched(pair, k).tolist() == [0, 1, 2, 3]
    ours, theirs = pair.eigenvalues(k), net.eigenvalues(k)[:, matched(pair, k)]
    assert (abs(ours - theirs) <= 8 * EPS * abs(ours)).all()
    assert_array_equal(ours.imag == 0, theirs.imag == 0)
    assert [x.k for x in pair.critical_points()] == [x.k for x in net.critical_points()]
    ours, theirs = pair.exceptional_points(), net.exceptional_points()
    assert (abs(ours - theirs) <= 8 * EPS * abs(ours)).all()
    for call in ("matrix", "diffusion", "covariance"):
        ours, theirs = getattr(pair, call)(k), getattr(net, call)(k)
        assert (abs(ours - theirs) <= 32 * EPS * abs(ours).max(axis=(1, 2), keepdims=True)).all()


@each_model
def test_eigenvectors_of_a_pair(name):
    pair = sf.Oscillators(**MODELS[name])
    k = np.append(couplings(pair), 0)
    for order in ("branch", "slowest"):
        values, vectors = pair.eigenvalues(k, order=order), pair.eigenvectors(k, order=order)
        assert abs(np.linalg.norm(vectors, axis=1) - 1).max() <= 4 * EPS
        units = np.where([0, 1, 0, 1], abs(values).max(axis=1, keepdims=True), 1)[:, :, None]
        matrix, vectors = pair.matrix(k) * units.swapaxes(1, 2) / units, vectors / units
        residual = abs(matrix @ vectors - vectors * values[:, None]).max(axis=1)
        norms = abs(matrix).sum(axis=2).max(axis=1, keepdims=True)
        assert (residual <= 16 * EPS * norms * abs(vectors).max(axis=1)).all()


@pytest.mark.parametrize(
    "name", ["example", "identical", "nested", "shared root", "stiff", "underdamped", "SI units"]
)
@pytest.mark.parametrize("noise", ["covariance", "projected"])
def test_the_same_reductions(name, noise):
    pair = sf.Oscillators(**MODELS[name])
    net, k = pair.network, couplings(pair)
    names = dict(zip(pair.branches, np.take(net.branches, matched(pair, k)), strict=True))
    rate = abs(pair.eigenvalues(k)).max(axis=1)

    def units(variables):
        return np.stack([rate if x[0] == "v" else 0 * rate + 1 for x in variables], axis=1)

    for keep in ("x1,v1", "x1,x2", "x2"):
        ours = pair.reduce(k, keep, noise=noise)
        theirs = net.reduce(k, keep, modes=[str(names[x]) for x in ours.modes], noise=noise)
        assert net.critical_coupling(keep, modes=theirs.modes) == pair.critical_coupling(keep)
        assert_array_equal(ours.valid, theirs.valid)
        assert_array_equal(ours.realizable, theirs.realizable)
        kept, rest = units(ours.keep), units(ours.eliminated)
        scales = {"closure": (rest, kept), "drift": (kept, kept), "diffusion": (kept, 1 / kept)}
        for field, (rows, columns) in scales.items():
            scale = columns[:, None] / rows[:, :, None]
            want, found = (
                getattr(x, field)[ours.valid] * scale[ours.valid] for x in (ours, theirs)
            )
            size = abs(want).max(axis=(1, 2), keepdims=True)
            assert (abs(found - want) <= 32 * EPS * size).all(), (keep, field)


def test_both_are_models():
    large = sf.Network.chain(40, 1, 1)
    assert all(isinstance(model, sf.Model) for model in (PAIR, PAIR.network, large))


NETWORKS = [
    PAIR.network,
    sf.Network({0: "1/3", 2: [1, 2]}, {0: 1, 1: [[0, 1], [-1, 0]]}, mass=[[2, 1], [1, "0.7"]]),
    sf.Network.chain(3, "0.1", 1, mass=0, beta=[1, 2, "0.3"], ends="ring"),
    sf.Network([1, 2], 3, coupling=[[1, -1], [-1, 1]], bath=[[1, "0.1"], ["0.1", 1]]),
    sf.Network.chain(20, np.linspace(0.1, 1, 20), 5),
]


@pytest.mark.parametrize("net", NETWORKS, ids=range(len(NETWORKS)))
@pytest.mark.parametrize("digits", [None, 30])
def test_copies_and_pickles_are_whole(net, digits):
    count = 1 if len(net.variables) == 3 else 2
    reduced = net.reduce(["0.125", 0.25], net.variables[:count], modes="slowest", digits=digits)
    stored = pickle.dumps(reduced)
    texts = [text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)]
    assert not [text for text in texts if text.startswith("slowfold.")]
    for again in (copy.copy(reduced), copy.deepcopy(reduced), pickle.loads(stored)):
        assert (again.model, hash(again.model)) == (net, hash(net))
        for field in ("k", "valid", "closure", "drift", "diffusion", "covariance", "eigenvalues"):
            found, want = (np.ravel(getattr(x, field)) for x in (again, reduced))
            assert all(x == y or (x != x and y != y) for x, y in zip(found, want, strict=True))


@pytest.mark.parametrize("net", NETWORKS[:-1], ids=range(len(NETWORKS) - 1))
def test_a_repr_gives_the_network_back(net):
    assert eval(repr(net), {"Network": sf.Network}) == net


def test_past_the_limit_a_refusal_says_what_works():
    large = NETWORKS[-1]
    calls = [large.critical_points, large.critical_coupling, large.exceptional_points]
    calls += [lambda: large.branches, lambda: large.eigenvalues(1), lambda: large.eigenvectors(1)]
    for call in [*calls, lambda: large.reduce(1, "x1"), lambda: large.critical_coupling("x1")]:
        with pytest.raises(ValueError, match=r'up to 32 variables.* has 40.*="slowest"'):
            call()
    assert large.critical_coupling("x1", modes="slowest") == np.inf
