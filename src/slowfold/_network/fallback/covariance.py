"""The stationary covariance at one exact k, as csrc/network/engine/covariance.h defines it."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from flint import acb, fmpq_mat

from slowfold._network.algebra.numbers import power_of_two, rational

from .enclosure import Enclosure
from .lyapunov import solve_lyapunov
from .modes import rigid_modes
from .point import Point, middle_rate


def stationary_covariance(point: Point, variables: Sequence[int], precision: int) -> Enclosure:
    """A block of it, which must exist."""
    system = point.system
    if point.bath.temperature is not None and not system.rigid:
        return _gibbs(point, variables, precision, point.bath.temperature)
    precision += 8 * min(system.size, 32)
    state, noise = point.matrices.state(precision), point.matrices.diffusion(precision)
    rate = middle_rate(point.log_rates)
    if system.rigid:
        rest, one = internal(point, precision), Enclosure.identity(system.size, precision)
        state = state @ rest - (one - rest) * power_of_two(rate)
        noise = rest @ noise @ rest.transposed()
    units = point.units(range(system.size))
    inverse = [-unit for unit in units]
    whole = solve_lyapunov(state.rescaled(inverse, units), noise.rescaled(inverse, inverse), rate)
    return whole.take(variables, variables).rescaled(*[point.units(variables)] * 2)


def internal(point: Point, precision: int) -> Enclosure:
    """I - Π, where Π projects on the rigid modes."""
    right, left = (basis.real_part() for basis in rigid_modes(point).bases(True, precision))
    rigid = right.over(left.transposed() @ right) @ left.transposed()
    return Enclosure.identity(point.system.size, precision) - rigid


def _gibbs(
    point: Point, variables: Sequence[int], precision: int, temperature: Fraction
) -> Enclosure:
    """T K⁻¹ for the positions, and T M⁻¹ for the velocities."""
    kinds = point.system.layout.is_velocity
    found: dict[tuple[int, int], acb] = {}
    energies = point.matrices.pencil.stiffness, point.system.inertia.nonzeros()
    for kind in {kinds[variable] for variable in variables}:
        places = [(n, kinds.count(kind, 0, x)) for n, x in enumerate(variables) if kinds[x] == kind]
        rows = fmpq_mat(len(places), kinds.count(kind))
        for row, (_, bead) in enumerate(places):
            rows[row, bead] = rational(temperature)
        energy = Enclosure.of_entries(energies[kind], kinds.count(kind), precision)
        solved = Enclosure.of(rows, precision).over(energy).matrix
        found |= {
            (i, j): solved[row, bead] for row, (i, _) in enumerate(places) for j, bead in places
        }
    return Enclosure.of_entries(found, len(variables), precision).symmetric_part()
