"""Where branches meet, in the plane of complex k."""

from __future__ import annotations

import numpy as np

from slowfold import Model, Reduction
from slowfold._base.types import Array
from slowfold._landmarks import is_large, nearly_real

from ._arguments import require_model
from ._axes import asked, finish, line, opened, ring
from ._matplotlib import Axes
from ._scales import LINEAR, Scale, decade_below, spans_decades
from ._styles import COLOURS, PALE, complex_text


def exceptional_points(
    model: Model[Reduction],
    *,
    ax: Axes | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
) -> Axes:
    """`model.exceptional_points()` in the complex plane, beside the physical couplings k >= 0.

    Those on that half axis are the critical points. If others are nearly on it, the one at the
    smallest angle is singled out: there the branches turn most sharply.

    Args:
        model: An `Oscillators` or a `Network`.
        ax: The axes to draw on. By default those of a new pyplot figure.
        xscale, yscale: "linear" or "log". By default "log" where the points span decades.
    """
    require_model(model)
    wanted = asked(ax, xscale, yscale)
    if is_large(model):
        raise ValueError(
            f"model has {len(model.variables):,} variables, too many for its exceptional points to "
            "be found: plot.spectrum and plot.locus draw its slowest eigenvalues"
        )
    points = model.exceptional_points()
    physical = (points.imag == 0) & (points.real > 0)
    others = points[~physical]

    moduli, heights = abs(points), abs(points.imag)
    default = "log" if spans_decades(moduli) or spans_decades(heights) else "linear"
    ax = opened(ax, _scale(moduli, wanted[0] or default), _scale(heights, wanted[1] or default))
    dots = {"linestyle": "none", "marker": "o", "markersize": 4}
    if others.size:
        line(ax, others.real, others.imag, color=COLOURS[0], label="exceptional point", **dots)
        if (close := nearly_real(others)).size:
            nearest = close[np.argmin(np.angle(close))]
            x, y, name = [nearest.real] * 2, [nearest.imag, -nearest.imag], complex_text(nearest)
            line(ax, x, y, color=COLOURS[1], label=name, **dots | {"marker": "D", "markersize": 5})
    if physical.any():
        ring(ax, points.real[physical], points.imag[physical], "critical point")
    reach = 1.2 * max([*points.real, abs(points).min()]) if points.size else 1
    line(ax, [0, reach], [0, 0], color=PALE, linewidth=3, zorder=1, label=r"$k \geq 0$")
    ax.set(xlabel="Re $k$", ylabel="Im $k$")
    return finish(ax, title=None if points.size else "no exceptional points")


def _scale(sizes: Array, wanted: str) -> Scale:
    if wanted == "linear" or not sizes.any():
        return LINEAR
    return Scale("symlog", decade_below(sizes[sizes > 0].min()))
