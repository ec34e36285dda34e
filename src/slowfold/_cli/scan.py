"""`slowfold scan`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial

from slowfold._base.ranking import ORDERS
from slowfold._landmarks import default_range

from . import arguments, scan_picture
from .grid import Grid
from .scan_summary import Summary
from .scan_table import NOISES, ScanTable
from .subject import (
    MAX_NAMED_VARIABLES,
    Subject,
    add_model_options,
    add_reduction_options,
    read_kept,
    read_subject,
)
from .sweep import Sweep, add_output_options

HELP = "compute the spectrum and a reduction over a range of the coupling k"
EXAMPLE = "slowfold scan --omega 0.3 0.2 --gamma 1 2 --keep x1,x2 --out scan.npy"

_PAIR_POINTS, _NETWORK_POINTS = 10**6, 10**4
_LARGE_NETWORK_POINTS = 21  # each takes up to seconds


def add_options(parser: ArgumentParser) -> None:
    add_model_options(parser)
    group = parser.add_argument_group("scan")
    group.add_argument(
        "--k",
        nargs="+",
        metavar=("FROM", "TO"),
        help="one value, or a range with its ends (default: 0 to past the last critical point)",
    )
    group.add_argument(
        "--points",
        metavar="N",
        help=f"how many values of k (default: 1e6; with --model, 1e4; past {MAX_NAMED_VARIABLES} "
        f"variables, {_LARGE_NETWORK_POINTS})",
    )
    group.add_argument("--log", action="store_true", help="space them logarithmically")
    group.add_argument(
        "--order",
        help=f"of the eigenvalues: {' | '.join(ORDERS)} (default: as --modes; without "
        f"those branch, or past {MAX_NAMED_VARIABLES} variables slowest)",
    )
    add_reduction_options(group, "x1,v1")
    group.add_argument(
        "--noise", help=f"the reduction's: {' | '.join(NOISES)} (default: {NOISES[0]})"
    )
    add_output_options(parser)


def run(options: Namespace) -> None:
    subject = read_subject(options)
    table = _table(options, subject)
    typed = arguments.typed_range(options.k, options.log)
    points = _points(options, subject)
    sweep = Sweep(options, points, table.width)  # before anything that takes time
    if typed is None:
        subject.require_names("--k has a default", "give --k FROM TO, or one value")
    ends = typed or default_range(subject.model, options.log)
    grid = table.held_to_the_end(Grid(ends, points, options.log))
    if options.plot is not None and len(set(grid.bounds)) < 2:
        raise ValueError("--plot needs a range of k whose ends differ")
    summary = Summary(subject, table, grid)
    draw = partial(scan_picture.draw, subject.heading, table, grid)
    seconds = sweep.run(lambda index: table.columns(grid.at(index)), summary.count, draw)
    sweep.report(*summary.paragraphs(seconds))


def _table(options: Namespace, subject: Subject) -> ScanTable:
    kept = read_kept(options, subject, "x1,v1" if subject.is_pair else "none")
    if options.noise is not None and not kept:
        raise ValueError("--noise needs --keep")
    default = (kept and kept.ranking) or ("branch" if subject.has_names else "slowest")
    order = arguments.choice(options.order, "--order", ORDERS, default)
    if order == "branch":
        subject.require_names("--order branch works", "use --order slowest or lowest")
    noise = arguments.choice(options.noise, "--noise", NOISES, NOISES[0])
    return ScanTable(subject.model, order, kept, noise)


def _points(options: Namespace, subject: Subject) -> int:
    is_single = options.k and len(options.k) == 1
    if options.points is None:
        of_network = _NETWORK_POINTS if subject.has_names else _LARGE_NETWORK_POINTS
        return 1 if is_single else _PAIR_POINTS if subject.is_pair else of_network
    points = arguments.count(options.points, "--points", arguments.MAX_ROWS)
    if is_single and points > 1:
        raise ValueError("--points needs a range: give --k FROM TO")
    return points
