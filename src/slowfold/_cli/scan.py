"""`slowfold scan`."""

from __future__ import annotations

import math
import sys
from argparse import ArgumentParser, Namespace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from slowfold import Oscillators, as_fraction, plot
from slowfold._core import kernels

from . import arguments
from .grid import Grid
from .landmarks import Landmarks
from .sweep import Sweep, add_output_options
from .tables import Array, Columns
from .text import aligned, complex_text, counted, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HELP = "compute the spectrum and a reduction over a range of the coupling k"
EXAMPLE = "slowfold scan --omega 0.3 0.2 --gamma 1 2 --keep x1,x2 --out scan.npy"


def add_options(parser: ArgumentParser) -> None:
    arguments.add_model_options(parser)
    group = parser.add_argument_group("scan")
    group.add_argument(
        "--k",
        nargs=2,
        metavar=("FROM", "TO"),
        help="the range, ends included (default: from 0 to past the last critical point)",
    )
    group.add_argument(
        "--points", default="1e6", metavar="N", help="how many values of k (default: 1e6)"
    )
    group.add_argument(
        "--keep",
        nargs="+",
        default=["x1,v1"],
        metavar="NAMES",
        help=f"the reduction: {' | '.join(arguments.KEEPS)}, or none for the spectrum alone "
        "(default: x1,v1)",
    )
    add_output_options(parser)


def run(options: Namespace) -> None:
    pair = arguments.model(options)
    keep = arguments.keep(options)
    points = arguments.count(options.points, "--points", arguments.MAX_ROWS)
    grid = Grid(_typed_range(options.k) if options.k else _default_range(pair), points)
    if options.plot is not None and len(set(grid.bounds)) < 2:
        raise ValueError("--plot needs a range of k whose ends differ")
    sweep, kernel = Sweep(options, points, 9), kernels.variant()
    if keep:
        grid = _held_to_the_end(pair, keep, grid)
    sample = _sample(pair, keep, grid)  # first, as its rows at both ends find any k out of range
    tally = dict.fromkeys(("valid", "realizable") if keep else (), 0)

    def compute(index: Array) -> Columns:
        return _columns(pair, keep, grid.at(index))

    def count(columns: Columns) -> None:
        for flag in tally:
            tally[flag] += int(np.count_nonzero(columns[flag]))

    heading = arguments.heading(options)
    seconds = sweep.run(compute, count, partial(_draw, heading, pair, keep, grid))
    landmarks = Landmarks(pair, digits=16)
    first, last = (repr(k).removesuffix(".0") for k in grid.at(np.array([0, points - 1])).tolist())
    ending = (
        f"Scanned {counted(points, 'value')} of k from {first} to {last} "
        f"in {seconds:.3f} s ({kernel} kernel)."
    )
    if keep:
        ending = (
            f"{keep} is valid at {counted(tally['valid'], 'point')}, and realizable "
            f"(a real noise exists) at {counted(tally['realizable'], 'point')}.\n{ending}"
        )
    sweep.report(heading, landmarks.collisions_text(), landmarks.ends_text(), sample, ending)


def _typed_range(words: list[str]) -> tuple[Fraction, Fraction]:
    first, last = (as_fraction(word, "k") for word in words)
    for end, word in zip((first, last), words, strict=True):
        if end < 0:
            raise ValueError(f"k must be finite and not negative, not {quoted(word)}")
        if end > sys.float_info.max:
            raise ValueError("k must be within the range of float64")
    return first, last


def _held_to_the_end(pair: Oscillators, keep: str, grid: Grid) -> Grid:
    """A k that is not past the reduction's end stays so when it is rounded to a double."""
    end = pair.critical_coupling(keep)

    def is_past(k: Fraction) -> bool:
        return k > end and (
            k >= math.nextafter(end, math.inf) or float(pair.reduce(k, keep).k) > end
        )

    return grid.held_below(end, is_past)


def _default_range(pair: Oscillators) -> tuple[Fraction, Fraction]:
    """To a round number well past the last critical point, or else past the stiffer well."""
    points = pair.critical_points()
    least = 1.5 * (points[-1].k if points else float(max(pair.omega)) ** 2)
    decade = math.floor(math.log10(least)) if least else 0
    round_numbers = (
        Fraction(f"{digits}e{decade}") for digits in (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15)
    )
    return Fraction(0), next(k for k in round_numbers if float(k) >= least)


def _columns(pair: Oscillators, keep: str | None, k: Array) -> Columns:
    """The table at these k. Its names and their order are promised in docs/commands.md."""
    columns = {"k": k}
    for name, branch in zip(pair.branches, pair.eigenvalues(k).T, strict=True):
        columns |= {f"{name}_re": branch.real, f"{name}_im": branch.imag}
    if keep is None:
        return columns
    reduced = pair.reduce(k, keep)
    columns |= {"valid": reduced.valid, "realizable": reduced.realizable}
    for field in ("closure", "drift", "covariance", "diffusion"):
        matrix = getattr(reduced, field)
        for i, row in enumerate(reduced.eliminated if field == "closure" else reduced.keep):
            for j, column in enumerate(reduced.keep):
                columns[f"{field}_{row}_{column}"] = matrix[:, i, j]
    if hasattr(reduced, "omega_sq"):
        columns |= {"omega_sq": reduced.omega_sq, "friction": reduced.friction}
    return columns


def _sample(pair: Oscillators, keep: str | None, grid: Grid) -> str:
    """A few rows of the table: evenly spaced ones, and the two either side of k_c."""
    critical = pair.critical_coupling()
    crossing = grid.split(lambda row: grid.value(row) > critical)
    chosen = {(grid.size - 1) * third // 3 for third in range(4)}
    if 0 < crossing < grid.size:
        chosen |= {crossing - 1, crossing}
    columns = _columns(pair, keep, grid.at(np.array(sorted(chosen))))

    def cells(name: str) -> list[str]:
        return ["-" if math.isnan(x) else f"{x + 0.0:.4g}" for x in columns[name]]

    shown = {"k": _told_apart(columns["k"].tolist())}
    for name in pair.branches:
        shown[name] = list(map(complex_text, cells(f"{name}_re"), cells(f"{name}_im")))
    if "omega_sq" in columns:
        shown |= {name: cells(name) for name in ("omega_sq", "friction")}
    elif keep:
        for variable in keep.split(","):
            name = f"drift_{variable}_{variable}"
            shown[name] = cells(name)
    return aligned([list(shown), *map(list, zip(*shown.values(), strict=True))])


def _told_apart(values: list[float]) -> list[str]:
    """With just enough digits to show which differ."""
    for digits in range(6, 18):
        texts = [f"{value:.{digits}g}" for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def _draw(title: str, pair: Oscillators, keep: str | None, grid: Grid, figure: Figure) -> None:
    """The spectrum, and below it the reduction if that exists anywhere in the range."""
    low, high = grid.bounds
    end = min(pair.critical_coupling(keep), high)
    reduced = keep if keep and low < end and pair.reduce(low / 2 + end / 2, keep).valid else None
    figure.set_size_inches(11, 7.5 if reduced else 4)
    rows = figure.subfigures(2 if reduced else 1, squeeze=False)
    rows[0, 0].suptitle(title, fontsize="medium")
    for part, ax in zip(("real", "imag"), rows[0, 0].subplots(1, 2), strict=True):
        plot.spectrum(pair, grid.bounds, ax=ax, part=part)
    if reduced:
        rows[1, 0].suptitle(f"Reduced to {reduced}", fontsize="medium")
        fields = ("closure", "drift", "diffusion")
        for field, ax in zip(fields, rows[1, 0].subplots(1, 3), strict=True):
            plot.coefficients(pair, reduced, (low, min(high, 1.1 * end)), ax=ax, field=field)
            ax.locator_params(axis="x", nbins=4)
