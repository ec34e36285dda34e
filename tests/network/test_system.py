"""A network's arguments are read exactly, and bad ones are refused by name."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.sparse

from slowfold._network.system import System, chain_coupling

EPS = 2.0**-52


def fractions(matrix):
    return [[Fraction(int(x.p), int(x.q)) for x in row] for row in matrix.tolist()]


def test_every_kind_of_number_is_exact():
    given = [0.1, "0.1", 2**70 + 1, Fraction(1, 3), Decimal("-0.7"), mpmath.mpf(0.25), "0"]
    want = [Fraction(0.1), Fraction(1, 10), 2**70 + 1, Fraction(1, 3), Fraction(-7, 10), 0.25, 0]
    stiffness = System.of(given, 1).stiffness[0]
    assert [stiffness.entry(i, i) for i in range(7)] == want
    assert fractions(stiffness.rational()) == np.diag(np.array(want, object)).tolist()
    assert stiffness.hi.diagonal().tolist() == [float(x) for x in want]


@pytest.mark.parametrize("form", ["csr", "coo", "dok", "dia", "lil"])
def test_sparse_matrices(form):
    sparse = scipy.sparse.csr_array(chain_coupling(4).astype(int)).asformat(form)
    assert System.of(sparse, 1).stiffness[0] == System.chain(4, 0, 1).stiffness[1]


def test_coupling_adds_to_the_first_power_exactly():
    system = System.of({1: ["0.1", 1e-40], 2: 3}, 1, coupling=[["0.2", 1], [0, 1.0]])
    assert system.degree == 2
    want = [[Fraction(3, 10), 1], [0, 1 + Fraction(1e-40)]]
    assert fractions(system.stiffness[1].rational()) == want


def test_the_callers_array_may_change_afterwards():
    given = np.eye(2)
    system = System.of(given, 1)
    given[0, 0] = 5
    assert system.stiffness[0].entry(0, 0) == 1


@pytest.mark.parametrize(
    ("n", "ends", "want"),
    [
        (3, "free", [[1, -1, 0], [-1, 2, -1], [0, -1, 1]]),
        (3, "fixed", [[2, -1, 0], [-1, 2, -1], [0, -1, 2]]),
        (3, "ring", [[2, -1, -1], [-1, 2, -1], [-1, -1, 2]]),
        (2, "ring", [[2, -2], [-2, 2]]),
        (1, "free", [[0]]),
        (1, "ring", [[0]]),
        (1, "fixed", [[2]]),
    ],
)
def test_chains(n, ends, want):
    assert chain_coupling(n, ends).tolist() == want


def test_state_and_noise_of_two_beads():
    system = System.of([8, 0], [1, "0.5"], chain_coupling(2), mass=[1, 2], beta=[1, "1/4"])
    assert system.variables == ("x1", "v1", "x2", "v2")
    want = [[0, 1, 0, 0], [-11, -1, 3, 0], [0, 0, 0, 1], [1.5, 0, -1.5, -0.25]]
    assert system.matrix(np.array(3.0)).tolist() == want
    assert system.diffusion(np.array([3])).tolist() == [np.diag([0, 1, 0, 0.5]).tolist()]
    constant, linear = system.state_terms
    assert fractions(constant + 3 * linear) == want


@pytest.mark.parametrize(("beads", "inertial"), [(3, True), (3, False), (17, True), (33, False)])
def test_full_matrices_against_mpmath(beads, inertial):
    leading, c, k0, k2 = np.random.default_rng(beads).normal(size=(4, beads, beads))
    arguments = ({1: c}, None, leading) if inertial else (leading, None, 0)
    system = System.of({0: k0, 2: k2}, *arguments, beta="0.3")
    with mpmath.workdps(40):
        k, inverse = mpmath.mpf(0.7), mpmath.matrix(leading) ** -1
        drag = mpmath.matrix(c) * k if inertial else mpmath.matrix(leading)
        force = -inverse * (mpmath.matrix(k0) + mpmath.matrix(k2) * k**2)
        noise = inverse * (drag + drag.T) * inverse.T / mpmath.mpf("0.6")
        drag = -inverse * drag
    q, d = system.matrix(np.array(0.7)), system.diffusion(np.array(0.7))
    pairs = [(q, force), (d, noise)]
    if inertial:
        pairs = [(q[1::2, ::2], force), (q[1::2, 1::2], drag), (d[1::2, 1::2], noise)]
        assert np.array_equal(q[::2], np.eye(2 * beads)[1::2])
    for got, want in pairs:
        np.testing.assert_allclose(got, np.array(want.tolist(), float), rtol=EPS, atol=0)
    assert np.array_equal(d, d.T)


@pytest.mark.parametrize("beads", [1, 40])
def test_an_entry_that_cancels_keeps_its_digits(beads):
    tiny = Fraction(1, 10**40)
    system = System.of([tiny - Fraction(0.3)] * beads, 1, coupling=1, mass=0)
    assert system.matrix(np.array(0.3))[0, 0] == -1e-40


def test_a_nearly_singular_mass_is_decided_exactly():
    system = System.of(1, 0, mass=[[1, 1], [1, 1 + Fraction(1, 10**30)]])
    assert system.matrix(np.array(0.0))[3, 2] == -1e30


def test_doubles_never_become_fractions(monkeypatch):
    matrix = np.random.default_rng(0).normal(size=(60, 60))
    monkeypatch.setattr("slowfold._network.system.exact_matrix.ExactMatrix.entry", None)
    monkeypatch.setattr("slowfold._network.system.exact_matrix.ExactMatrix.rational", None)
    system = System.of({1: matrix}, matrix, coupling=matrix.T, mass=0)
    want = -np.linalg.solve(matrix, matrix + matrix.T)
    np.testing.assert_allclose(system.matrix(np.array(1.0)), want, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stiffness": [[1, 2, 3], [4, 5, 6]]}, "stiffness must be a number, a vector or a square"),
        ({"stiffness": []}, "stiffness must be a number, a vector"),
        ({"stiffness": [[1], [1, 2]]}, "stiffness must be a number or a rectangular"),
        ({"stiffness": [1, 2], "friction": [1]}, "friction is of size 1, but stiffness"),
        ({"friction": [1, np.nan]}, "friction must be finite"),
        ({"friction": {1: np.inf}}, r"friction\[1\] must be finite"),
        ({"friction": None}, "friction must be a real number"),
        ({"friction": 1j}, "friction must be real"),
        ({"friction": True}, "friction must be real"),
        ({"friction": "one"}, "friction must be a finite real number"),
        ({"stiffness": {3: 1}}, "a power of k in stiffness must be between 0 and 2"),
        ({"stiffness": {"1": 1}}, "a power of k in stiffness must be an integer"),
        ({"coupling": {1: 1}}, "coupling cannot be a dict"),
        ({"coupling": 1e200}, "each entry of coupling"),
        ({"coupling": [1, "1e-9999"]}, "each entry of coupling"),
        ({"coupling": "1e9999"}, "each entry of coupling"),
        ({"mass": [1, 0], "friction": [1, 0]}, "on bead 2 it is singular.*condense it out"),
        ({"mass": [1, 0, 0], "friction": np.ones((3, 3))}, "on beads 2 and 3 it is singular"),
        ({"mass": [1, 0], "friction": {0: 1, 1: [[0, 1], [0, 0]]}}, "on k, as that of bead 2"),
        ({"mass": [[1, 1, 0], [1, 1, 0], [0, 0, 0]]}, "mass must be invertible among"),
        ({"mass": [1] * 401 + [0] * 199}, "at most 1,000 variables"),
        ({"mass": ["1"] * 401 + ["0"] * 199}, "at most 1,000 variables"),
        ({"rigid": -1}, "rigid must be between 0 and 1"),
        ({"rigid": 2}, "rigid must be between 0 and 1"),
        ({"mass": [1, 0], "rigid": 3}, "rigid must be between 0 and 2"),
        ({"mass": [0, 0], "rigid": 9}, "rigid must be between 0 and 1"),
        ({"rigid": 0.5}, "rigid must be an integer"),
        ({"rigid": True}, "rigid must be an integer"),
        ({"mass": [["0.1", "0.3"], [1, 3]]}, "mass must be invertible"),
        ({"mass": np.ones((40, 40))}, "mass must be invertible"),
        ({"mass": 0, "friction": [1, 0]}, "with mass=0, friction must be invertible"),
        ({"mass": 0, "friction": {0: 1, 1: 1}}, "friction must not depend on k"),
        ({"mass": 1e-100}, "friction/mass reaches 1e\\+100"),
        ({"beta": 0}, "beta must be positive"),
        ({"beta": np.eye(2)}, "beta must be a number or a vector"),
        ({"beta": [1, 2], "friction": [[2, 1], [1, 2]]}, "beta may differ"),
        ({"bath": [1, 2, 3], "mass": [1, 2]}, "bath is of size 3"),
        ({"stiffness": np.ones(501)}, "stiffness gives 501 beads"),
        ({"coupling": scipy.sparse.eye(10**6)}, "coupling gives 1,000,000 beads"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        System.of(**{"stiffness": 1, "friction": 1, **arguments})


def test_refusals_of_a_chain():
    with pytest.raises(ValueError, match="n gives 600 beads"):
        System.chain(600, 1, 1)
    with pytest.raises(ValueError, match="stiffness is of size 2, but n is of size 3"):
        System.chain(3, [1, 2], 1)
    with pytest.raises(ValueError, match="ends must be"):
        System.chain(3, 1, 1, ends="open")


@pytest.mark.parametrize("beads", [2, 20])
def test_a_k_that_overflows(beads):
    with pytest.raises(ValueError, match=r"k = 1e\+308 is too large"):
        System.chain(beads, 1, 1, ends="fixed").matrix(np.array(1e308))
