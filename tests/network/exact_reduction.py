"""A network's reductions by their definitions, from mpmath's eigenvectors.

Nothing here uses slowfold or FLINT. The matrix is nudged, far below any accuracy that is asked
for, so that it always has a full set of eigenvectors.
"""

import random
from fractions import Fraction

import mpmath
import numpy as np

from network.exact_spectrum import EPS, matrices

NEGLIGIBLE = 1e-45
MATRICES = ("closure", "drift", "diffusion", "covariance")


class Reference:
    """At k, given exactly. A `limit` is taken from below, or at k = 0 from above."""

    def __init__(self, model, k, limit=False):
        self.mp = mp = mpmath.MPContext()
        mp.dps = 600 if limit else 130
        self.k = Fraction(k)
        if limit:
            self.k = self.k * (1 - Fraction(1, 2**400)) if k else Fraction(1, 2**400)
        self.state, self.noise = self._equation(
            model, mp.mpf(self.k.numerator) / self.k.denominator
        )
        size = len(self.state)
        self.rate = abs(np.linalg.eigvals(self.state.astype(float))).max() or 1.0
        self.units = np.ldexp(1.0, [np.frexp(self.rate)[1] * (x[0] == "v") for x in self.variables])
        source, nudge = random.Random(0), mp.mpf(10) ** (-mp.dps * 2 // 3) * self.rate
        nudges = nudge * np.array([[source.random() for _ in range(size)] for _ in range(size)])
        balanced = self.state / self.units[:, None] * self.units + nudges
        values, vectors = mp.eig(mp.matrix(balanced.tolist()))
        self.values, self.vectors = np.array(values), _array(vectors) * self.units[:, None]
        self.amplitudes = self._inverse(_array(vectors)) / self.units
        self.modal_noise = self.amplitudes @ self.noise @ self.amplitudes.T
        rigid, rising = model.get("rigid", 0), np.argsort(abs(self.values)).tolist()
        last, first = (abs(self.values[rising[n]]) for n in (rigid - 1, rigid))
        self.is_tied = bool(rigid) and first - last <= 4 * EPS * first + 1e-20 * self.rate
        self.internal = rising[rigid:]

    def _numbers(self, matrix):
        return _array(self.mp.matrix(np.asarray(matrix, float).tolist()))

    def _inverse(self, matrix):
        return _array(self.mp.inverse(self.mp.matrix(matrix.tolist())))

    def _equation(self, model, k):
        terms = matrices({name: np.array(x) if type(x) is list else x for name, x in model.items()})
        beads = len(next(iter(terms.values())))
        zero = self._numbers(np.zeros((beads, beads)))
        stiffness, friction, mass = (
            sum((self._numbers(x) * k**s for (r, s), x in terms.items() if r == power), zero)
            for power in range(3)
        )
        bath = (friction + friction.T) / 2 / np.broadcast_to(model.get("beta", 1.0), beads)
        bath = self._numbers(model["bath"]) if "bath" in model else bath
        heavy, light = np.flatnonzero(mass.any(axis=0)), np.flatnonzero(~mass.any(axis=0))
        # Each of these is a matrix on the positions, the heavy beads' velocities, and the forces.
        size, speeds = beads + len(heavy), np.zeros((beads, 2 * beads + len(heavy)), object)
        speeds[heavy, beads + np.arange(len(heavy))] = 1
        forces = np.hstack([-stiffness, -friction[:, heavy], np.eye(beads, dtype=int)])
        if light.size:
            speeds[light] = self._inverse(friction[np.ix_(light, light)]) @ forces[light]
            forces = forces - friction[:, light] @ speeds[light]
        rates = speeds
        if heavy.size:
            rates = np.vstack([speeds, self._inverse(mass[np.ix_(heavy, heavy)]) @ forces[heavy]])
        names = [f"x{i + 1}" for i in range(beads)] + [f"v{i + 1}" for i in heavy]
        self.variables = sorted(names, key=lambda name: (int(name[1:]), name[0] == "v"))
        order = list(map(names.index, self.variables))
        rates = rates[order] * self.mp.one
        return rates[:, order], rates[:, size:] @ bath @ rates[:, size:].T

    def _covariance(self, rows, modes):
        """What these modes add to these variables, or None unless all of them decay."""
        values, vectors = self.values[modes], self.vectors[np.ix_(rows, modes)]
        if not all(z.real < -NEGLIGIBLE * self.rate for z in values):
            return None
        modal = -2 * self.modal_noise[np.ix_(modes, modes)] / np.add.outer(values, values)
        return vectors @ modal @ vectors.T

    def covariance(self):
        everything = list(range(len(self.values)))
        return None if self.is_tied else self._covariance(everything, self.internal)

    def _is_semidefinite(self, matrix, units):
        scaled = self.mp.matrix((matrix / np.outer(units, units)).tolist()).apply(self.mp.re)
        least = min(self.mp.eigsy(scaled, eigvals_only=True))
        return least >= -NEGLIGIBLE * abs(self.noise / np.outer(self.units, self.units)).max()

    def places(self, eigenvalues):
        """Which of its own eigenvalues these are."""
        free = list(range(len(self.values)))
        nearest = (min(free, key=lambda i: abs(self.values[i] - z)) for z in eigenvalues)
        return [free.pop(free.index(place)) for place in nearest]

    def reduction(self, keep, modes, noise="covariance"):
        """The matrices that exist, and whether the noise does. `modes` are places."""
        if self.is_tied:
            return {}, False
        kept = [self.variables.index(name) for name in keep]
        rest = [i for i in range(len(self.variables)) if i not in kept]
        scaled = self.vectors[:, modes] / self.units[:, None]
        try:
            lift = scaled @ self._inverse(scaled[kept])
        except (ZeroDivisionError, TypeError):  # mpmath's two ways to call a matrix singular
            return {}, False
        if abs(lift).max() * NEGLIGIBLE > 1:
            return {}, False
        lift = lift * self.units[:, None] / self.units[kept]
        found = {"closure": lift[rest], "drift": self.state[kept] @ lift}
        if noise == "projected":
            rows = self.vectors[np.ix_(kept, modes)] @ self.amplitudes[modes]
            if abs(rows / self.units[kept, None] * self.units).max() * NEGLIGIBLE < 1:
                found["diffusion"] = rows @ self.noise @ rows.T
                found["covariance"] = self._covariance(kept, modes)
        elif (covariance := self._covariance(kept, self.internal)) is not None:
            product = found["drift"] @ covariance
            found |= {"covariance": covariance, "diffusion": -(product + product.T) / 2}
        realizable = (
            "diffusion" in found
            and self._is_semidefinite(self.noise, self.units)
            and self._is_semidefinite(found["diffusion"], self.units[kept])
        )
        return {name: x for name, x in found.items() if x is not None}, realizable

    def error(self, got, want, name, keep):
        """In eps of the largest entry, in the contract's units. What is missing must be NaN."""
        if want is None:
            return 0.0 if all(x != x for x in got.flat) else np.inf
        scales = entry_units(name, self.variables, keep, self.rate)
        got = np.array([self.mp.mpmathify(x) for x in got.flat]).reshape(got.shape)
        error, size = abs((got - want) / scales).max(), abs(want / scales).max()
        floor = {"closure": 1, "drift": self.rate}.get(name)
        floor = floor or abs(self.noise / np.outer(self.units, self.units)).max() or 1
        return (
            np.inf
            if any(x != x for x in got.flat)
            else float(error / max(size, 1e-25 * floor) / EPS)
        )


def entry_units(name, variables, keep, rate):
    def units(names):
        return np.array([rate if x[0] == "v" else 1.0 for x in names])

    rows = units([x for x in variables if x not in keep] if name == "closure" else keep)
    return np.outer(rows, 1 / units(keep) if name in ("closure", "drift") else units(keep))


def _array(matrix):
    return np.array(matrix.tolist(), object)
