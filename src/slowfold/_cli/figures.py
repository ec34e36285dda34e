"""`slowfold figures`."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, Namespace

from slowfold import plot
from slowfold._base.text import printable
from slowfold.plot._matplotlib import require_matplotlib

from .arguments import choice
from .output import Destination, opened
from .pictures import FORMATS, rendered
from .streams import say

HELP = "draw the paper's figures and the map of k_c"
EXAMPLE = "slowfold figures --out figures"


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--out", required=True, metavar="DIR", help="made if it is missing")
    parser.add_argument("--format", default="png", help="png, pdf or svg (default: png)")


def run(options: Namespace) -> None:
    kind = choice(options.format.lstrip("."), "--format", [x[1:] for x in FORMATS])
    require_matplotlib()
    _make_directory(options.out)
    for stem, figure in plot.paper_figures():
        path = os.path.join(options.out, f"{stem}.{kind}")
        destination, picture = Destination(path, "--out"), rendered(figure, f".{kind}")
        with opened(destination) as (write,):
            write(picture)
        if sys.stdout:
            say(printable(path))


def _make_directory(path: str) -> None:
    if path == "-" or (os.path.exists(path) and not os.path.isdir(path)):
        raise ValueError(f"--out must be a directory, not {path!r}")
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot make --out {path!r}: {error.strerror}") from None
    if not os.access(path, os.W_OK | os.X_OK):
        raise ValueError(f"cannot write --out {path!r}: it is read-only")
