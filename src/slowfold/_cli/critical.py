"""`slowfold critical`."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from . import arguments
from .landmarks import Landmarks
from .streams import say
from .text import complex_text, nearest_decimal

HELP = "list the critical points and where each reduction ends"
EXAMPLE = "slowfold critical --omega 0.15 1.1 --gamma 0.63 2.7 --digits 50"

_MAX_DIGITS = 100_000


def add_options(parser: ArgumentParser) -> None:
    arguments.add_model_options(parser)
    parser.add_argument(
        "--digits",
        default="16",
        metavar="N",
        help=f"significant digits, up to {_MAX_DIGITS}; k is rounded down (default: 16)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON, with numbers as strings")


def run(options: Namespace) -> None:
    pair = arguments.model(options)
    digits = arguments.count(options.digits, "--digits", _MAX_DIGITS)
    landmarks = Landmarks(pair, digits)
    if options.json:
        say(json.dumps(arguments.parameters(options) | _record(landmarks, digits), indent=2))
    else:
        points = "\n".join(_described(landmarks, digits)) or landmarks.collisions_text()
        say("\n\n".join([arguments.heading(options), points, landmarks.ends_text()]))


def _described(landmarks: Landmarks, digits: int) -> list[str]:
    lines = []
    for headline, (_, point) in zip(landmarks.headlines(), landmarks.points, strict=True):
        lines.append(headline)
        for name, value in (("eigenvalue", point.eigenvalue), ("amplitude ", point.amplitude)):
            if value is not None:
                lines.append(f"      {name} {complex_text(*_parts(value, digits).values())}")
    return lines


def _record(landmarks: Landmarks, digits: int) -> dict[str, Any]:
    return {
        "digits": digits,
        "k_c": landmarks.first,
        "critical_points": [
            {
                "k": bracket.lower,
                "bracket": [bracket.lower, bracket.upper],
                "branches": point.branches,
                "kind": point.kind,
                "eigenvalue": _parts(point.eigenvalue, digits),
                "amplitude": None if point.amplitude is None else _parts(point.amplitude, digits),
            }
            for bracket, point in landmarks.points
        ],
        "reductions": {
            keep: {"modes": landmarks.modes[keep], "end": end}
            for keep, end in landmarks.ends.items()
        },
    }


def _parts(value: Any, digits: int) -> dict[str, str]:
    return {"re": nearest_decimal(value.real, digits), "im": nearest_decimal(value.imag, digits)}
