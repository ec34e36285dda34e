"""The `slowfold` command: picks a subcommand, and turns every ending into an exit status."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from slowfold import __version__
from slowfold._core import kernels

from . import _critical, _figures, _map, _scan
from ._options import Parser
from ._output import STDOUT
from ._signals import clean_exit_on_signals

_FAILED = 1
_MISTAKE = 2
_CLOSED_PIPE = 141  # what a shell reports for any tool whose reader has gone


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with clean_exit_on_signals():
            try:
                _run(argv)
            finally:
                _flush_stdout()
    except BrokenPipeError:
        return _CLOSED_PIPE
    except (ValueError, TypeError, ImportError) as error:
        return _report(str(error), _MISTAKE)
    except OSError as error:
        where = error.filename or "standard output"
        return _report(f"cannot write {where}: {error.strerror or error}", _FAILED)
    except ArithmeticError as error:
        return _report(str(error), _FAILED)
    return 0


def _run(argv: Sequence[str] | None) -> None:
    parser = Parser(
        prog="slowfold",
        description="Reduced Langevin models of two coupled Brownian oscillators.",
        epilog="Start with `slowfold scan`. Each command has its own --help.",
    )
    parser.add_argument(
        "--version", action="store_true", help="show the version and the kernel in use"
    )
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name, module in {
        "scan": _scan,
        "critical": _critical,
        "map": _map,
        "figures": _figures,
    }.items():
        command = commands.add_parser(name, help=module.HELP, epilog=f"example: {module.EXAMPLE}")
        command.description = f"{module.HELP[0].upper()}{module.HELP[1:]}."
        module.add_options(command)
        command.set_defaults(run=module.run)
    options = parser.parse_args(argv)
    if options.version:
        print(f"slowfold {__version__} ({kernels.variant()} kernel)")
    elif options.command:
        options.run(options)
    else:
        parser.print_help()


def _flush_stdout() -> None:
    """Fail here, where it can be reported, and not again as Python exits."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), STDOUT)
        raise


def _report(message: str, status: int) -> int:
    print("slowfold: error:", *message.splitlines(), file=sys.stderr)
    return status
