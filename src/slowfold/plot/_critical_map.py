"""The critical coupling over two parameters."""

from __future__ import annotations

from typing import Any

import numpy as np

from slowfold import critical_coupling
from slowfold._base.types import Array, Names, Numbers

from ._arguments import doubles, spelled
from ._axes import asked, finish, opened
from ._legends import legend, make_room
from ._matplotlib import Axes
from ._scales import Scale, of_points, told
from ._styles import GREY, number, symbols

_PARAMETERS = ("omega1", "omega2", "gamma1", "gamma2")
# Neither is in the colour map of the finite values.
_AT_ONCE, _NEVER = "#B0B0B0", "#FBE9E0"
_MESH: dict[str, Any] = {"shading": "flat", "edgecolors": "none", "rasterized": True}


def critical_map(
    *,
    omega1: Numbers,
    omega2: Numbers,
    gamma1: Numbers,
    gamma2: Numbers,
    keep: Names | None = None,
    ax: Axes | None = None,
    workers: int = 1,
    xscale: str | None = None,
    yscale: str | None = None,
) -> Axes:
    """`critical_coupling` in colour, over the two parameters that are given as 1-D arrays.

    The first of them, in the order of this signature, runs horizontally. An axis is logarithmic
    if its values are spaced so. k_c = 0 and k_c = inf get flat colours, which a legend explains.

    Args:
        omega1, omega2, gamma1, gamma2: Two arrays and two numbers.
        keep: The reduction whose end is drawn. By default the first collision of any branches.
        ax: The axes to draw on. By default those of a new pyplot figure.
        workers: Threads to use; -1 for all cores.
        xscale, yscale: "linear" or "log".
    """
    asked(ax)
    wanted = told(xscale, "xscale", None), told(yscale, "yscale", None)
    given = zip(_PARAMETERS, (omega1, omega2, gamma1, gamma2), strict=True)
    values = {name: doubles(value, name) for name, value in given}
    if sorted(value.ndim for value in values.values()) != [0, 0, 1, 1]:
        shapes = ", ".join(f"{name} {value.shape}" for name, value in values.items())
        raise ValueError(
            "exactly two of omega1, omega2, gamma1 and gamma2 must be 1-D arrays, and the others "
            f"numbers; the shapes are {shapes}"
        )
    across, up = (name for name, value in values.items() if value.ndim)
    x, y = np.unique(values[across]), np.unique(values[up])
    if min(x.size, y.size) < 2:
        raise ValueError(f"{across} and {up} must each have at least two different values")
    grid: dict[str, Any] = {**values, across: x, up: y[:, np.newaxis]}
    kc = critical_coupling(**grid, keep=keep, workers=workers)

    x_scale, y_scale = of_points(x, wanted[0]), of_points(y, wanted[1])
    x_edges, y_edges = _edges(x, x_scale), _edges(y, y_scale)
    ax, symbol = opened(ax, x_scale, y_scale), {x: rf"\{x[:-1]}_{x[-1]}" for x in values}
    ax.set(xlim=x_edges[[0, -1]], xlabel=f"${symbol[across]}$")
    ax.set(ylim=y_edges[[0, -1]], ylabel=f"${symbol[up]}$")
    _paint(ax, x_edges, y_edges, kc, "no collision" if keep is None else "never ends")
    fixed = ", ".join(
        f"${symbol[name]} = {number(float(v), 6)}$" for name, v in values.items() if not v.ndim
    )
    what = "First collision" if keep is None else f"End of ({symbols(spelled(keep))})"
    ax.set_title(f"{what}; {fixed}", fontsize="medium", parse_math=True)
    return finish(ax)


def _edges(centres: Array, scale: Scale) -> Array:
    padded = np.pad(scale.position(centres), 1, "reflect", reflect_type="odd")
    return np.maximum(scale.position((padded[:-1] + padded[1:]) / 2, inverse=True), 0)


def _colour_range(values: Array) -> tuple[float, float]:
    """k_c goes to 0 or inf along whole curves, and the cells on them must not take most colours."""
    logs = np.log10(values)
    low, high = np.quantile(logs, [0.1, 0.9])
    margin = max(high - low, 1)
    usual = values[(low - margin <= logs) & (logs <= high + margin)]
    return usual.min(), usual.max()


def _paint(ax: Axes, x_edges: Array, y_edges: Array, kc: Array, never: str) -> None:
    from matplotlib.colors import ListedColormap, LogNorm
    from matplotlib.patches import Patch

    finite = np.ma.masked_where((kc == 0) | np.isinf(kc), kc)
    if finite.count():
        least, most = _colour_range(finite.compressed())
        mesh = ax.pcolormesh(
            x_edges, y_edges, finite, norm=LogNorm(least, most), cmap="viridis", **_MESH
        )
        below, above = bool(finite.min() < least), bool(finite.max() > most)
        extend = ("neither", "min", "max", "both")[below + 2 * above]
        finish(ax.figure.colorbar(mesh, ax=ax, label="critical coupling $k_c$", extend=extend).ax)
    patches = []
    for value, colour, label in (
        (0, _AT_ONCE, "$k_c = 0$: ends at once"),
        (np.inf, _NEVER, rf"$k_c = \infty$: {never}"),
    ):
        if np.any(kc == value):
            cells = np.ma.masked_where(kc != value, np.ones(kc.shape))
            ax.pcolormesh(x_edges, y_edges, cells, cmap=ListedColormap([colour]), **_MESH)
            patches.append(Patch(facecolor=colour, edgecolor=GREY, label=label))
    if patches:  # below the axes, where it hides no cell
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.2}
        key = legend(ax, patches, handlelength=1.5, frameon=False, **place)
        make_room(ax, below=key.get_window_extent().height)
