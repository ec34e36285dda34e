"""The eigenvalue branches, against k and in the complex plane."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from slowfold import Model, Reduction
from slowfold._base.inputs import choice
from slowfold._base.ranking import ranking_of
from slowfold._base.types import Array, Names, Ranking
from slowfold._landmarks import default_ranking, is_large

from . import _panels
from ._arguments import alias, require_model
from ._axes import asked, finish, ink, line, opened, scaled
from ._branches import PARTS, Branches, branches, component, ring_critical_points
from ._matplotlib import Axes
from ._sampling import Range, sweep
from ._scales import LINEAR, Scale, decade_below
from ._styles import GREY, colour, number
from ._thresholds import bring_out_kept, shade_unstable, threshold_beyond

_DASH, _GAP = 3.5, 1.0
_PAST_THRESHOLD = 1.5
_TOUCHING = 0.004  # of the axes' height
_PIECES = 12  # of the range, in each of which the branches that touch are found anew
_MOST_ON_THE_AXIS = 4  # branches
_BESIDE_THE_AXIS = 0.15  # of the axes' height


@alias("pair", "model")
def spectrum(
    model: Model[Reduction],
    k_range: Range | None = None,
    *,
    ax: Axes | None = None,
    part: str = "real",
    count: int | None = None,
    order: Ranking | None = None,
    keep: Names | None = None,
    modes: Names | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
) -> Axes:
    """The eigenvalues of Q(k): a colour for each branch, and a ring on each critical point.

    A branch is dashed where it is complex, and the ranges of k where the model is unstable are
    shaded.

    Args:
        model: An `Oscillators` or a `Network`. `pair` is another name for it.
        k_range: (from, to). By default it shows where the branches meet, or nearly do, and
            the first threshold within a millionfold of that (past 32 variables, a hundredfold).
        ax: The axes to draw on. By default those of a new pyplot figure.
        part: "real", "imag", or "damping" for the ratio -Re λ/|λ|, which has a gap where λ = 0.
        count: Draw the first `count` at each k, passing over rigid modes. By default every branch;
            or 16, with an `order` or if the network is too large to name them.
        order: "slowest", or "lowest" in modulus. By default that of `modes`, or "slowest".
        keep, modes: A reduction, whose modes are brought out where it is valid.
        xscale, yscale: "linear" or "log". By default "log" where the features span decades.
    """
    require_model(model)
    xscale, yscale = asked(ax, xscale, yscale)
    part = choice(part, "part", list(PARTS))
    if keep is None and modes is not None:
        raise ValueError("modes needs keep as well")
    modes = default_ranking(model) if modes is None else modes
    along = sweep(model, k_range, xscale)
    if k_range is None and (first := threshold_beyond(model, along.stop, keep, modes)):
        along = sweep(model, None, xscale, first, _PAST_THRESHOLD)
    if order is None and (count is not None or is_large(model)):
        order = ranking_of(modes)
    found = branches(model, along, {part: yscale}, count, order)

    ax = opened(ax, along.scale, found.scales[part])
    values, is_complex, view = component(found.values, part), found.values.imag != 0, ("k", part)
    for n, own in enumerate(is_complex):
        found.draw(ax, n, view, ~(own & np.append(own[1:], True)), label=found.label(n))
    for n, stretch, sharing in _complex_stretches(found, found.shares(part)):
        period, turn = len(sharing) * (_DASH + _GAP), sharing.index(n) * (_DASH + _GAP)
        found.draw(ax, n, view, stretch, linestyle=(turn, (_DASH, period - _DASH)))
    if is_complex.any():
        line(ax, [], [], color=GREY, linestyle=(0, (_DASH, _GAP)), label="complex")
    ring_critical_points(ax, model, found, view)
    along.label(ax)
    shade_unstable(ax, model, along)
    if keep is not None:
        bring_out_kept(ax, model, found, part, keep, modes)
    if part != "imag" and (values < 0).any() and (values > 0).any():  # where stability changes
        line(ax, [along.start, along.stop], [0, 0], color=GREY, linewidth=0.6, zorder=1)
    found.frame(ax, part)
    return finish(ax, title=found.title)


def _complex_stretches(found: Branches, heights: Array) -> list[tuple[int, Array, list[int]]]:
    """Each (branch, mask of points, the branches that lie on it there).

    Those take turns to draw a dash, so that all their colours show. A stretch starts on the point
    before it, which joins its dashes to the solid line.
    """
    is_complex, shares, last = found.values.imag != 0, found.sweep.shares(found.k), len(found.k) - 1
    changes = np.flatnonzero(np.diff(is_complex).any(axis=0))
    cuts = np.searchsorted(shares, np.arange(_PIECES) / _PIECES)  # as branches part and join
    pieces = list(pairwise(sorted({*changes, *cuts, last})))
    middles = [max(np.searchsorted(shares, shares[[a, b]].mean()), a + 1) for a, b in pieces]
    stretches, points = [], np.arange(last + 1)
    for n, own in enumerate(heights):
        touching = is_complex & is_complex[n] & (abs(heights - own) <= _TOUCHING)
        sharing = [np.flatnonzero(touching[:, middle]).tolist() for middle in middles]
        for group, run in groupby(zip(sharing, pieces, strict=True), lambda item: item[0]):
            ends = [piece for _, piece in run]
            if group:
                stretches.append((n, (ends[0][0] <= points) & (points <= ends[-1][1]), group))
    return stretches


def locus(
    model: Model[Reduction],
    k_range: Range | None = None,
    *,
    ax: Axes | None = None,
    count: int | None = None,
    order: Ranking | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
) -> Axes:
    """The branches in the complex plane, each from a cross to a disc as k grows.

    The arguments and the colours are those of `spectrum`. More than four branches on the real
    axis would hide each other, so a panel below spreads them out by k, and has their marks.
    """
    require_model(model)
    xscale, yscale = asked(ax, xscale, yscale)
    along = sweep(model, k_range, None)
    first = along.landmarks.collisions.min(initial=np.inf)
    if along.scale == LINEAR and 10 * first < along.stop:  # or the early ones lie on each other
        along = replace(along, scale=Scale("symlog", decade_below(first)))
    found = branches(model, along, {"real": xscale, "imag": yscale}, count, order)

    ax, is_real = opened(ax), found.values.imag == 0
    is_crowded = np.count_nonzero(is_real.any(axis=1)) > _MOST_ON_THE_AXIS
    if "k" in _panels.existing(ax) or (is_crowded and not ax.has_data()):
        panels = _panels.divide(ax, ["k"] if is_real.all() else ["imag", "k"])
    else:
        panels = {"imag": ax}
    for part, panel in panels.items():
        scaled(panel, found.scales["real"], along.scale if part == "k" else found.scales[part])
        panel.set_xlabel(PARTS["real"])
        is_above = part == "imag" and "k" in panels  # and so leaves the real axis bare
        bare = is_above & (abs(found.shares(part)) < _BESIDE_THE_AXIS)
        for n, own in enumerate(is_real):
            shown = own if part == "k" else np.ones_like(own)
            label = found.label(n) if panel is ax else None
            found.draw(panel, n, ("real", part), shown, bare[n], label=label)
            for end, marker in ((0, "x"), (-1, "o")):
                if shown[end] and not (is_above and own[end]):
                    x, y = (found.along(n, each)[[end]] for each in ("real", part))
                    line(panel, x, y, color=colour(n), marker=marker, markeredgewidth=1.5, zorder=3)
    lowest = panels.get("k", ax)
    for k, marker in ((along.start, "x"), (along.stop, "o")):
        name = f"$k = {number(k)}$"
        line(lowest, [], [], color=ink(ax), linestyle="none", marker=marker, label=name)
    ring_critical_points(lowest, model, found, ("real", "k" if "k" in panels else "imag"))
    if "k" in panels:
        lowest.set_ylabel(r"$k$, where $\lambda$ is real")
    if "imag" in panels:
        found.frame(panels["imag"], "imag")
    return finish(*panels.values(), title=found.title)
