"""References for the dense engine, from closed forms and from mpmath's own eigensolver."""

from fractions import Fraction

import mpmath
import numpy as np

import slowfold as sf

EPS = 2.0**-52


def number(x):
    x = Fraction(x)
    return mpmath.mpf(x.numerator) / x.denominator


def chain_modes(n, ends):
    """The eigenvalues of a chain's Laplacian, at mpmath's precision."""
    angles = {
        "free": [Fraction(j, 2 * n) for j in range(n)],
        "fixed": [Fraction(j + 1, 2 * n + 2) for j in range(n)],
        "ring": [Fraction(min(j, n - j), n) for j in range(n)],
    }[ends]
    return [4 * mpmath.sinpi(number(angle)) ** 2 for angle in angles]


def oscillator_roots(stiffness, friction):
    root = mpmath.sqrt(friction**2 - 4 * stiffness)
    fast = -(friction + root) / 2
    return [stiffness / fast if fast else fast, fast]


def chain_spectrum(n, stiffness, friction, ends, k):
    """Of identical beads of mass 1."""
    wells = (number(stiffness) + number(k) * mode for mode in chain_modes(n, ends))
    return [z for well in wells for z in oscillator_roots(well, number(friction))]


def unordered_error(got, want):
    """The worst relative error, each value being paired with the nearest that is left."""
    got, worst = list(got), 0
    assert len(got) == len(want)
    for z in want:
        error = abs(got.pop(int(np.argmin([float(abs(x - z)) for x in got]))) - z)
        worst = max(worst, error / abs(z) if z else np.inf if error else 0)
    return worst


def state_equation(stiffness, friction, mass, bath):
    """Q and D of mpmath's matrices K, C, M and B."""
    n, inverse = stiffness.rows, mass**-1
    q, d = mpmath.zeros(2 * n), mpmath.zeros(2 * n)
    force, drag, noise = -inverse * stiffness, -inverse * friction, inverse * bath * inverse.T
    for i in range(n):
        q[2 * i, 2 * i + 1] = 1
        for j in range(n):
            q[2 * i + 1, 2 * j], q[2 * i + 1, 2 * j + 1] = force[i, j], drag[i, j]
            d[2 * i + 1, 2 * j + 1] = noise[i, j]
    return q, d


def block(matrix, rows, columns):
    return mpmath.matrix([[matrix[i, j] for j in columns] for i in rows])


def reduction(q, d, kept):
    """Every field of the reduction to the slowest modes, and the largest |λ|."""
    values, right = mpmath.eig(q)
    left, every = right**-1, range(q.rows)
    modes = sorted(every, key=lambda i: -values[i].real)[: len(kept)]
    lift = block(right, every, modes) * block(right, kept, modes) ** -1
    projector = block(right, kept, modes) * block(left, modes, every)
    modal = left * d * left.T
    for i, j in np.ndindex(q.rows, q.rows):
        modal[i, j] *= -2 / (values[i] + values[j])
    full = right * modal * right.T
    drift, own = block(q, kept, every) * lift, block(full, kept, kept)
    fields = {
        "closure": block(lift, [i for i in every if i not in kept], range(len(kept))),
        "drift": drift,
        "diffusion": -(drift * own + own * drift.T) / 2,
        "projected diffusion": projector * d * projector.T,
        "projected covariance": projector * full * projector.T,
        "full covariance": full,
    }
    arrays = {name: np.array(x.apply(mpmath.re).tolist(), object) for name, x in fields.items()}
    return arrays, float(max(map(abs, values)))


def matrix_error(got, want, scale=1):
    return float(abs((got - want) * scale).max() / abs(want * scale).max())


def fold(beads, seed):
    """Like a protein's: a compact walk in steps of 3.8 Å."""
    rng, radius = np.random.default_rng(seed), 3.2 * beads ** (1 / 3)
    places = np.zeros((beads, 3))
    for i in range(1, beads):
        steps = rng.normal(size=(64, 3))
        tries = places[i - 1] + 3.8 * steps / np.linalg.norm(steps, axis=1, keepdims=True)
        room = np.linalg.norm(tries[:, None] - places[:i], axis=2)[:, :-1].min(axis=1, initial=5)
        places[i] = tries[np.argmax(room - (np.linalg.norm(tries, axis=1) - radius).clip(0))]
    return places


def spring_network(beads, seed=0):
    """The stiffness of unit springs along each bond of a fold, up to 13 Å, summed in floats."""
    bonds = (places := fold(beads, seed))[:, None] - places
    squares = (bonds**2).sum(axis=2)[..., None, None]
    blocks = -bonds[..., None] * bonds[..., None, :] * (squares < 169) / np.maximum(squares, 1)
    blocks[np.diag_indices(beads)] = -blocks.sum(axis=1)
    return blocks.swapaxes(1, 2).reshape(3 * beads, -1)


def contact_graph(beads, seed=0):
    """The Laplacian of a fold's contacts, up to 7.3 Å."""
    places = fold(beads, seed)
    contacts = np.linalg.norm(places[:, None] - places, axis=2) < 7.3
    return np.diag(contacts.sum(axis=1)) - contacts


def chain(n, stiffness, friction, ends="free", **others):
    return sf.Network.chain(n, stiffness, friction, ends=ends, **others)


def network(stiffness, friction, coupling=None, mass=1, beta=1, bath=None):
    return sf.Network(stiffness, friction, coupling=coupling, mass=mass, beta=beta, bath=bath)
