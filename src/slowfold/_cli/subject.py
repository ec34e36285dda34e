"""The model that a command works on, and the reduction of it that was asked for."""

from __future__ import annotations

import errno
import os
from argparse import SUPPRESS, ArgumentParser, Namespace, _ArgumentGroup
from dataclasses import dataclass
from typing import Any

import slowfold as sf
from slowfold._base.ranking import RANKINGS, ranking_of
from slowfold._base.text import counted, printable, shown
from slowfold._landmarks import default_ranking, is_large

from .arguments import choice, names

PAIR_KEEPS = ("x1,v1", "x2,v2", "x1,x2", "x1", "x2")
MAX_NAMED_VARIABLES = 32

_EXAMPLE: dict[str, Any] = {
    "omega": ["0.3", "0.4"],
    "gamma": ["1", "1.2"],
    "beta": "1",
    "mass": "1",
}


@dataclass(frozen=True)
class Subject:
    """`typed` is what defines the model, as JSON gives it."""

    model: sf.Oscillators | sf.Network
    heading: str
    typed: dict[str, Any]

    @property
    def is_pair(self) -> bool:
        return isinstance(self.model, sf.Oscillators)

    @property
    def has_names(self) -> bool:
        """Whether it is small enough for named branches and critical points."""
        return not is_large(self.model)

    def require_names(self, what: str, instead: str) -> None:
        if not self.has_names:
            raise ValueError(
                f"{what} for up to {MAX_NAMED_VARIABLES} variables, and this model has "
                f"{len(self.model.variables):,}: {instead}"
            )


@dataclass(frozen=True)
class Kept:
    """Variables and modes, each as names between commas. With no modes, the model's default."""

    variables: str
    modes: str | None = None

    @property
    def size(self) -> int:
        return self.variables.count(",") + 1

    @property
    def ranking(self) -> str | None:
        """None if its modes are named branches."""
        return ranking_of(self.modes)


def add_model_options(parser: ArgumentParser, *, rates_only: bool = False) -> None:
    group = parser.add_argument_group(
        "model", "The default is the paper's example. Write numbers as 0.3, 3/10 or 3e-1."
    )
    for name, letter, meaning in (
        ("omega", "W", "angular frequencies of the wells"),
        ("gamma", "G", "friction rates"),
    ):
        group.add_argument(
            f"--{name}",
            nargs="+",
            metavar=(f"{letter}1", f"{letter}2"),
            help=f"{meaning}; one serves both beads (default: {' '.join(_EXAMPLE[name])})",
        )
    if rates_only:  # only so that it can be refused with the reason
        group.add_argument("--model", help=SUPPRESS)
    else:
        group.add_argument("--beta", metavar="B", help="inverse temperature (default: 1)")
        group.add_argument("--mass", metavar="M", help="mass of each bead (default: 1)")
        group.add_argument(
            "--model",
            metavar="FILE",
            help="a network in place of the pair: a TOML file with lines such as "
            "`stiffness = [0.09, 0.16]`, `friction = 1` and `springs = [[1, 2]]`",
        )


def add_reduction_options(group: _ArgumentGroup, default: str) -> None:
    group.add_argument(
        "--keep",
        nargs="+",
        metavar="NAMES",
        help=f"the variables to keep, or none; for a pair {' | '.join(PAIR_KEEPS)} "
        f"(default: {default}; with --model, none)",
    )
    group.add_argument(
        "--modes",
        nargs="+",
        metavar="NAMES",
        help="a branch for each kept variable, or slowest (to decay), or lowest (in modulus) "
        "(default: slow1 for x1, fast1 for v1, and so on; with rigid modes or past "
        f"{MAX_NAMED_VARIABLES} variables, slowest)",
    )


def read_subject(options: Namespace) -> Subject:
    if options.model is None:
        typed = _pair_parameters(options)
        pair = sf.Oscillators(**typed)
        title = "The paper's example" if pair == sf.Oscillators(**_EXAMPLE) else "Model"
        heading = (
            f"{title}: omega = ({', '.join(typed['omega'])}), "
            f"gamma = ({', '.join(typed['gamma'])}), beta = {typed['beta']}, mass = {typed['mass']}"
        )
        return Subject(pair, printable(heading), typed)
    for name in _EXAMPLE:
        if getattr(options, name) is not None:
            raise ValueError(f"--{name} cannot be combined with --model, whose file says it all")
    try:
        network = sf.Network.from_file(options.model)
    except OSError as error:
        # Of a directory, Windows says only that permission is denied.
        reason = os.strerror(errno.EISDIR) if os.path.isdir(options.model) else error.strerror
        raise ValueError(f"--model {options.model!r}: {reason}") from None
    except ValueError as error:
        raise ValueError(f"--model {error}") from None
    typed = {"model": options.model, "variables": network.variables}
    return Subject(network, f"Model {printable(options.model)}: {_described(network)}", typed)


def _described(network: sf.Network) -> str:
    size, beads = len(network.variables), sum(name.startswith("x") for name in network.variables)
    words = counted(beads, "bead" if beads < size else "overdamped bead")
    words += f" ({2 * beads - size:,} without mass)" * (beads < size < 2 * beads)
    words += f", {counted(size, 'variable')}"
    return words + f", {counted(network.rigid, 'rigid mode')}" * bool(network.rigid)


def read_pair(options: Namespace) -> sf.Oscillators:
    return sf.Oscillators(**_pair_parameters(options))


def read_kept(options: Namespace, subject: Subject, default: str = "none") -> Kept | None:
    keep = names(options.keep) if options.keep else default
    if subject.is_pair:
        choice(keep, "--keep", [*PAIR_KEEPS, "none"])
    if keep == "none":
        if options.modes:
            raise ValueError("--modes needs --keep")
        return None
    if not options.modes:
        return Kept(keep, default_ranking(subject.model))
    if (modes := names(options.modes)) not in RANKINGS:
        subject.require_names("--modes takes names", "use --modes slowest or lowest")
    return Kept(keep, modes)


def _pair_parameters(options: Namespace) -> dict[str, Any]:
    """The arguments of `Oscillators` as they were typed, so that they stay exact."""
    given = {name: vars(options).get(name) for name in _EXAMPLE}
    typed = _EXAMPLE | {name: value for name, value in given.items() if value is not None}
    return {
        name: _for_each_bead(value, name) if isinstance(value, list) else value.strip()
        for name, value in typed.items()
    }


def _for_each_bead(words: list[str], name: str) -> list[str]:
    for word in words:
        if "," in word and ("." in word or word.endswith(",")):
            raise ValueError(
                f"{name} takes numbers with a space between them and no comma, "
                f"not {shown(' '.join(words))}"
            )
    return [word.strip() for word in words] * (2 if len(words) == 1 else 1)
