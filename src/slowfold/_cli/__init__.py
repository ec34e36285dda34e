"""The `slowfold` command."""

from __future__ import annotations

from collections.abc import Sequence

from .signals import die_quietly


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status. Without `argv`, the process is the command's own."""
    if argv is None:
        die_quietly()
    from .commands import exit_status  # only now, as Ctrl-C may come while NumPy loads

    return exit_status(argv)
