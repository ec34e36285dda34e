"""The pair's variables and branches, and the five reductions that it offers."""

from __future__ import annotations

from slowfold._base.inputs import shown
from slowfold._base.ranking import ranking_of
from slowfold._base.types import Names
from slowfold._reduced.selection import Selection, parse_names

STATE = ("x1", "v1", "x2", "v2")
BRANCHES = ("slow1", "fast1", "slow2", "fast2")

DEFAULT_MODES: dict[tuple[str, ...], tuple[str, ...]] = {
    ("x1", "v1"): ("slow1", "fast1"),
    ("x2", "v2"): ("slow2", "fast2"),
    ("x1", "x2"): ("slow1", "slow2"),
    ("x1",): ("slow1",),
    ("x2",): ("slow2",),
}
_DEFAULTS = {
    ",".join(keep): Selection.named(STATE, keep, modes, BRANCHES)
    for keep, modes in DEFAULT_MODES.items()
}


def select(keep: Names, modes: Names | None = None) -> Selection:
    if modes is None and type(keep) is str and keep in _DEFAULTS:
        return _DEFAULTS[keep]
    kept = parse_names(keep, "keep")
    if kept not in DEFAULT_MODES:
        choices = ", ".join(repr(",".join(names)) for names in DEFAULT_MODES)
        raise ValueError(f"keep must be one of {choices}, not {shown(keep)}")
    if ranking := ranking_of(modes):
        return Selection.ranked(STATE, kept, ranking)
    if modes is None:
        return _DEFAULTS[",".join(kept)]
    return Selection.named(STATE, kept, modes, BRANCHES)


def has_own_modes(selection: Selection) -> bool:
    """Whether each kept variable has a kept mode of its own bead."""
    return sorted(branch // 2 for branch in selection.branches) == [i // 2 for i in selection.kept]
