"""`slowfold figures`."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace

from slowfold import plot

from ._output import Destination
from ._pictures import rendered, require_matplotlib
from ._text import printable

HELP = "draw the paper's figures and the map of k_c, as PNG"
EXAMPLE = "slowfold figures --out figures"


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the directory, which is made if it is missing"
    )


def run(options: Namespace) -> None:
    require_matplotlib()

    _make_directory(options.out)
    for stem, figure in plot.paper_figures():
        path = os.path.join(options.out, f"{stem}.png")
        with Destination(path, "--out").open() as write:
            write(rendered(figure, ".png"))
        print(printable(path), flush=True)


def _make_directory(path: str) -> None:
    if path == "-" or (os.path.exists(path) and not os.path.isdir(path)):
        raise ValueError(f"--out must be a directory, not {path!r}")
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot make --out {path!r}: {error.strerror}") from None
    if not os.access(path, os.W_OK | os.X_OK):
        raise ValueError(f"cannot write --out {path!r}: it is read-only")
