"""`slowfold map`."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from slowfold import as_fraction, critical_coupling, plot
from slowfold._base.text import counted
from slowfold._base.types import Array
from slowfold.plot._matplotlib import Figure

from . import arguments
from .grid import Grid
from .subject import PAIR_KEEPS, add_model_options, read_pair
from .sweep import Sweep, add_output_options
from .tables import Columns
from .text import aligned

HELP = "compute a pair's critical coupling over a grid of two parameters"
EXAMPLE = "slowfold map --vary omega2 0.05 0.8 --vary gamma2 0.5 2.5 --plot map.png"

_PARAMETERS = ("omega1", "omega2", "gamma1", "gamma2")
_MOST_CELLS_DRAWN = 600  # along each axis: about one for each pixel


def add_options(parser: ArgumentParser) -> None:
    add_model_options(parser, rates_only=True)
    group = parser.add_argument_group("grid")
    group.add_argument(
        "--vary",
        nargs=3,
        action="append",
        default=[],
        metavar=("NAME", "FROM", "TO"),
        help=f"one of {', '.join(_PARAMETERS)}, and its range; give this twice",
    )
    group.add_argument(
        "--points",
        nargs="+",
        default=["300"],
        metavar=("N1", "N2"),
        help="how many values of each; one number serves both (default: 300)",
    )
    group.add_argument("--log", action="store_true", help="space both axes logarithmically")
    group.add_argument(
        "--keep",
        nargs="+",
        default=["none"],
        metavar="NAMES",
        help=f"map the end of a reduction: {' | '.join(PAIR_KEEPS)} "
        "(default: none, the first collision of any two branches)",
    )
    add_output_options(parser)


def run(options: Namespace) -> None:
    if options.model is not None:
        raise ValueError(
            "a map is for pairs, which --omega and --gamma describe; for a network, use "
            "`slowfold scan --model` or `slowfold critical --model`"
        )
    pair, axes = read_pair(options), _axes(options)
    rates = zip(_PARAMETERS, (*pair.omega, *pair.gamma), strict=True)
    fixed = {name: float(rate) for name, rate in rates if name not in axes}
    typed = arguments.choice(arguments.names(options.keep), "--keep", [*PAIR_KEEPS, "none"])
    keep = None if typed == "none" else typed
    (x_name, x), (y_name, y) = axes.items()
    if options.plot is not None and any(g.size < 2 or len(set(g.bounds)) < 2 for g in (x, y)):
        raise ValueError("--plot needs at least two different values of each parameter")
    sweep, tally = Sweep(options, x.size * y.size, len(_PARAMETERS) + 1), _Tally()

    def compute(index: Array) -> Columns:
        values = {name: np.full(len(index), rate) for name, rate in fixed.items()}
        values |= {x_name: x.at(index % x.size), y_name: y.at(index // x.size)}
        columns: dict[str, Any] = {name: values[name] for name in _PARAMETERS}
        return columns | {"k_c": critical_coupling(**columns, keep=keep)}

    seconds = sweep.run(compute, tally.add, partial(_draw, axes, fixed, keep))
    subject = f"The end of the {keep} reduction" if keep else "The first collision"
    held = " and ".join(f"{name} = {rate!r}" for name, rate in fixed.items())
    ranges = (
        f"{name} from {' to '.join(repr(float(end)) for end in grid.typed)} "
        f"({counted(grid.size, 'value')})"
        for name, grid in axes.items()
    )
    sweep.report(
        "\n  ".join([f"{subject}, with {held}, over", *ranges]),
        tally.text(),
        f"Mapped {counted(x.size * y.size, 'model')} in {seconds:.3f} s.",
    )


def _axes(options: Namespace) -> dict[str, Grid]:
    """The grid of each parameter that varies, in the order typed."""
    if len(options.vary) != 2:
        raise ValueError(f"map needs --vary for each of two parameters, as in `{EXAMPLE}`")
    if len(options.points) > 2:
        raise ValueError(f"--points must be one number or two, not {len(options.points)}")
    sizes = [arguments.count(options.points[i], "--points", arguments.MAX_ROWS) for i in (0, -1)]
    if math.prod(sizes) > arguments.MAX_ROWS:
        raise ValueError(f"--points may make at most {arguments.MAX_ROWS} models in all")
    axes = {}
    for (word, *ends), size in zip(options.vary, sizes, strict=True):
        name = arguments.choice(word, "the NAME after --vary", _PARAMETERS)
        for end in ends:  # which checks the limits of a rate
            rates: dict[str, Any] = dict.fromkeys(_PARAMETERS, 1)
            critical_coupling(**rates | {name: end})
        axes[name] = Grid((as_fraction(ends[0]), as_fraction(ends[1])), size, options.log)
    if len(axes) < 2:
        raise ValueError(f"--vary must name two different parameters, not {name} twice")
    return axes


@dataclass
class _Tally:
    counts: Array | int = 0  # of the k_c that are 0, between, and inf
    least: float = math.inf
    greatest: float = 0.0

    def add(self, columns: Columns) -> None:
        k_c = columns["k_c"]
        finite = k_c[(k_c > 0) & (k_c < math.inf)]
        self.counts += np.array([np.sum(k_c == 0), finite.size, np.sum(k_c == math.inf)])
        self.least, self.greatest = (
            finite.min(initial=self.least),
            finite.max(initial=self.greatest),
        )

    def text(self) -> str:
        labels = "0 (at once)", f"{self.least:.6g} to {self.greatest:.6g}", "inf (never)"
        rows = [[x, f"{n:,}"] for x, n in zip(labels, np.ravel(self.counts), strict=True) if n]
        return aligned([["k_c", "models"], *rows])


def _draw(axes: dict[str, Grid], fixed: dict[str, float], keep: str | None, figure: Figure) -> None:
    values: dict[str, Any] = dict(fixed)
    for name, grid in axes.items():
        size = min(grid.size, _MOST_CELLS_DRAWN)
        values[name] = replace(grid, size=size).at(np.arange(size))
        scale = grid.scale  # the same for both
    plot.critical_map(**values, keep=keep, ax=figure.add_subplot(), xscale=scale, yscale=scale)
