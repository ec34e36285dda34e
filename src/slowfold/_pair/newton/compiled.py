"""Hands a model to the compiled Newton solver, which works in the rescaled units of `Beads`."""

from __future__ import annotations

from fractions import Fraction
from importlib import import_module

from slowfold._core import machine
from slowfold._core.kernels import double_double
from slowfold._core.newton import Equations
from slowfold._pair.exact.beads import Beads
from slowfold._reduced.selection import Selection

# The rescaled couplings within which the compiled solver neither underflows nor overflows.
LEAST_COUPLING, GREATEST_COUPLING = 2.0**-200, 2.0**80


def compiled(beads: Beads, selection: Selection) -> Equations:
    order = selection.kept + selection.eliminated
    uncoupled, unit = beads.state_matrix(Fraction(0)), beads.state_matrix(Fraction(1))
    build = "newton" if machine.variant() == "baseline" else "newton_avx2"  # with the same bits
    kind: type[Equations] = import_module(f"slowfold._core.{build}").Equations
    return kind(
        [[double_double(uncoupled[i][j]) for j in order] for i in order],
        [[float(unit[i][j] - uncoupled[i][j]) for j in order] for i in order],
        [double_double(w) for w in beads.omega_sq],
        selection.kept,
    )
