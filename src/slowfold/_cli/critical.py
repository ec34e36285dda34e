"""`slowfold critical`."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace

from slowfold._base.inputs import MAX_DIGITS
from slowfold._base.text import shown
from slowfold._landmarks import default_range

from . import arguments
from .landmarks import ends_text, landmarks, points_text
from .streams import say
from .subject import add_model_options, add_reduction_options, read_kept, read_subject
from .thresholds import thresholds

HELP = "list the critical points, where each reduction ends, and where the model is stable"
EXAMPLE = "slowfold critical --omega 0.15 1.1 --gamma 0.63 2.7 --digits 50"


def add_options(parser: ArgumentParser) -> None:
    add_model_options(parser)
    add_reduction_options(parser.add_argument_group("reduction"), "all five")
    parser.add_argument(
        "--k",
        nargs=2,
        metavar=("FROM", "TO"),
        help="the range in which to find where it is stable, and the reduction valid "
        "(default: that of `slowfold scan`)",
    )
    parser.add_argument(
        "--digits",
        default="16",
        metavar="N",
        help=f"significant digits, up to {MAX_DIGITS}; k is rounded down (default: 16)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON, with numbers as strings")


def run(options: Namespace) -> None:
    digits = arguments.count(options.digits, "--digits", MAX_DIGITS)
    subject = read_subject(options)
    typed = arguments.typed_range(options.k)
    if typed is None:
        subject.require_names("critical points are found", "give --k FROM TO for its thresholds")
    elif typed[0] >= typed[1]:
        raise ValueError(f"--k needs FROM below TO, not {shown(' '.join(options.k))}")
    kept = read_kept(options, subject)
    found = landmarks(subject, kept, digits) if subject.has_names else {}
    span = typed or default_range(subject.model, False)
    ranges, ranges_text = thresholds(subject, kept, span, digits, insist=typed is not None)
    if options.json:
        rigid = {"rigid": subject.model.rigid} if subject.model.rigid else {}
        say(json.dumps(subject.typed | {"digits": digits} | found | ranges | rigid, indent=2))
    else:
        paragraphs = [points_text(found), ends_text(found)] if found else []
        say("\n\n".join(filter(None, [subject.heading, *paragraphs, ranges_text])))
