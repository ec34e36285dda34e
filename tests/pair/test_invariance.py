"""`solve_invariance` goes to the nearest solution, and claims no other."""

import itertools
import math
import pickle

import numpy as np
import pytest

import slowfold as sf
from named_models import EXAMPLE, PAIR
from reference import MODES, Reference, matrix_errors

ZERO = np.zeros((2, 2))


@pytest.mark.parametrize("digits", [None, 25])
@pytest.mark.parametrize("keep", MODES)
@pytest.mark.parametrize("unit", [1, 1e6])
def test_each_solution_is_found_from_nearby(keep, unit, digits):
    model, k = np.multiply([*EXAMPLE.values()], unit), 0.05 * unit**2
    pair, reference = sf.Oscillators(*model), Reference(*model)
    ((roots, _),) = reference.spectra([k])
    for modes in itertools.combinations(sf.BRANCHES, len(MODES[keep])):
        exact = reference.reduction(k, roots, keep, modes)["closure"]
        guess = np.array([[float(z.real) for z in row] for row in exact.tolist()]) * 1.001
        solution = pair.solve_invariance(k, keep, guess, digits=digits)
        assert solution.converged
        assert solution.iterations < 10
        got = solution.closure.astype(float)
        assert matrix_errors(got, [exact], reference.units(keep, "closure")).max() <= 2


@pytest.mark.parametrize("seed", range(4))
def test_convergence_from_any_guess_is_to_a_true_solution(seed):
    rng, k = np.random.default_rng(seed), [0.01, 0.08, 0.09, 3][seed]
    solutions = np.array(
        [
            PAIR.reduce(k, "x1,x2", modes=modes, continuation=True).closure
            for modes in itertools.combinations(sf.BRANCHES, 2)
        ]
    )
    results = [PAIR.solve_invariance(k, "x1,x2", rng.normal(size=(2, 2))) for _ in range(8)]
    assert any(result.converged for result in results)
    for result in results:
        miss = abs(solutions - result.closure).max(axis=(1, 2)).min()
        assert result.converged == (miss <= 1e-15 * abs(result.closure).max())


@pytest.mark.parametrize("digits", [None, 30])
def test_one_double_past_the_fold_is_a_failure(digits):
    last = PAIR.critical_coupling("x1,v1")
    guess, past = PAIR.reduce(last, "x1,v1").closure, math.nextafter(last, 1)
    assert PAIR.solve_invariance(last, "x1,v1", guess, digits=digits).condition > 1e9
    failure = PAIR.solve_invariance(past, "x1,v1", guess, digits=digits)
    assert not failure.converged
    assert "NOT converged" in repr(failure)

    solution = PAIR.solve_invariance(past, "x1,v1", guess - 1e-8j, digits=digits)
    assert solution.converged
    wanted = PAIR.reduce(past, "x1,v1", continuation=True).closure
    miss = min(abs(solution.closure - x).max() for x in (wanted, wanted.conj()))
    assert miss < 1e-14


def test_many_digits():
    solution = PAIR.solve_invariance("0.05", "x1,v1", ZERO, digits=500)
    miss = solution.closure - PAIR.reduce("0.05", "x1,v1", digits=510).closure
    assert abs(miss).max() * 10**499 < 1
    assert 0 < solution.residual * 10**499 < 1


def test_residual_and_condition_match_their_definitions():
    solution = PAIR.solve_invariance(0.09, "x1,v1", PAIR.reduce(0.087, "x1,v1").closure)
    q, x = PAIR.matrix(0.09), solution.closure  # the fastest rate is near 1
    drift, rest = q[:2, :2] + q[:2, 2:] @ x, q[2:, 2:] - x @ q[:2, 2:]
    assert solution.residual == pytest.approx(
        abs(q[2:, :2] + q[2:, 2:] @ x - x @ drift).max(), rel=1e-13, abs=0
    )
    jacobian = np.kron(rest, np.eye(2)) - np.kron(np.eye(2), drift.T)
    assert solution.condition == pytest.approx(np.linalg.cond(jacobian, np.inf), rel=1e-13, abs=0)


@pytest.mark.parametrize("digits", [None, 30])
def test_zero_coupling(digits):
    solution = PAIR.solve_invariance(0, "x1,v1", ZERO + 0.01, digits=digits)
    assert solution.converged
    assert not solution.closure.any()


def test_a_singular_jacobian():
    pair = sf.Oscillators(0.25, 1)
    at_fold = pair.solve_invariance(3 / 32, "x2", [-1, 0.5, -0.49])
    assert at_fold.converged
    assert at_fold.closure.tolist() == [[-1], [0.5], [-0.5]]
    assert at_fold.condition == math.inf
    assert not pair.solve_invariance(0.05, "x2", [-1, 0.5, -0.5]).converged


def test_a_wild_guess_fails_quietly():
    assert not PAIR.solve_invariance(0.05, "x1,v1", ZERO + 1e300).converged


def test_the_result():
    guess = ZERO.copy()
    solution = pickle.loads(pickle.dumps(PAIR.solve_invariance(0.05, "x1,v1", guess)))
    assert not guess.any()
    assert repr(solution).startswith("InvarianceSolution(closure=[[0.84353471, ")
    assert solution.converged is True
    assert not solution.closure.flags.writeable


@pytest.mark.parametrize(
    ("k", "guess", "error", "message"),
    [
        (0.05, np.zeros(4), ValueError, r"guess must have the closure's shape, \(2, 2\)"),
        (0.05, ZERO + np.nan, ValueError, "guess must be finite"),
        (0.05, [[None, 0], [0, 0]], TypeError, "guess must be"),
        ([0.01, 0.02], ZERO, ValueError, "k must be one number"),
        (-1, ZERO, ValueError, "k must be finite and not negative"),
    ],
)
def test_bad_arguments(k, guess, error, message):
    with pytest.raises(error, match=message):
        PAIR.solve_invariance(k, "x1,v1", guess)
