"""Picks a subcommand, and turns every ending into an exit status and at most one line."""

from __future__ import annotations

from collections.abc import Sequence

from slowfold import __version__
from slowfold._base.text import printable
from slowfold._core import machine

from . import critical, figures, scan
from . import map as map_command
from .arguments import Parser
from .streams import fill_closed_descriptors, remark, say

_COMMANDS = {"scan": scan, "critical": critical, "map": map_command, "figures": figures}

_FAILED = 1
_MISTAKE = 2
_CLOSED_PIPE = 141  # what a shell reports for any tool whose reader has gone


def exit_status(argv: Sequence[str] | None) -> int:
    fill_closed_descriptors()
    try:
        with machine.ieee():  # a library loaded earlier may have switched on flush-to-zero
            _run(argv)
    except BrokenPipeError:
        return _CLOSED_PIPE
    except (ValueError, TypeError, ImportError) as error:
        return _report(str(error), _MISTAKE)
    except OSError as error:
        where = error.filename or "standard output"
        return _report(f"cannot write {where}: {error.strerror or error}", _FAILED)
    except (ArithmeticError, MemoryError) as error:
        return _report(str(error) or "out of memory", _FAILED)
    return 0


def _run(argv: Sequence[str] | None) -> None:
    parser = Parser(
        prog="slowfold",
        description="Reduced Langevin models of coupled Brownian oscillators.",
        epilog="Start with `slowfold scan`. Each command has its own --help.",
    )
    parser.add_argument(
        "--version", action="store_true", help="show the version and the kernel in use"
    )
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.HELP, epilog=f"example: {module.EXAMPLE}")
        command.description = f"{module.HELP[0].upper()}{module.HELP[1:]}."
        module.add_options(command)
        command.set_defaults(run=module.run)
    options, unknown = parser.parse_known_args(argv)
    if unknown:
        is_model = options.command in ("scan", "critical") and unknown[0].lower().endswith(".toml")
        commands.choices.get(options.command, parser).error(
            f"unrecognized arguments: {' '.join(unknown)}{'; put --model before it' * is_model}"
        )
    if options.version:
        say(f"slowfold {__version__} ({machine.variant()} kernel)")
    elif options.command:
        options.run(options)
    else:
        parser.print_help()


def _report(message: str, status: int) -> int:
    remark(printable(" ".join(["slowfold: error:", *message.splitlines()])))
    return status
