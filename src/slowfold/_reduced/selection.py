"""Which variables and which eigenvalue branches a reduction keeps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

STATE = ("x1", "v1", "x2", "v2")
BRANCHES = ("slow1", "fast1", "slow2", "fast2")

DEFAULT_MODES: dict[tuple[str, ...], tuple[str, ...]] = {
    ("x1", "v1"): ("slow1", "fast1"),
    ("x2", "v2"): ("slow2", "fast2"),
    ("x1", "x2"): ("slow1", "slow2"),
    ("x1",): ("slow1",),
    ("x2",): ("slow2",),
}

Names = str | Sequence[str]


@dataclass(frozen=True)
class Selection:
    keep: tuple[str, ...]
    modes: tuple[str, ...]

    @property
    def kept(self) -> tuple[int, ...]:
        """Indices into STATE."""
        return tuple(map(STATE.index, self.keep))

    @property
    def eliminated(self) -> tuple[int, ...]:
        return tuple(index for index, name in enumerate(STATE) if name not in self.keep)

    @property
    def branches(self) -> tuple[int, ...]:
        """Indices into BRANCHES."""
        return tuple(map(BRANCHES.index, self.modes))


def is_velocity(name: str) -> bool:
    return name.startswith("v")


def is_position_and_velocity(keep: tuple[str, ...]) -> bool:
    return [is_velocity(name) for name in keep] == [False, True]


def parse_names(value: Names, argument: str) -> tuple[str, ...]:
    """Names from "x1,v1" or ("x1", "v1"), ignoring case and spaces."""
    parts = value.split(",") if isinstance(value, str) else value
    if not isinstance(parts, Sequence) or not all(isinstance(part, str) for part in parts):
        raise TypeError(f"{argument} must be a string or a sequence of strings, not {value!r}")
    return tuple(part.strip().lower() for part in parts)


def select(keep: Names, modes: Names | None = None) -> Selection:
    kept = parse_names(keep, "keep")
    if kept not in DEFAULT_MODES:
        choices = ", ".join(repr(",".join(names)) for names in DEFAULT_MODES)
        raise ValueError(f"keep must be one of {choices}, not {keep!r}")
    chosen = DEFAULT_MODES[kept] if modes is None else parse_names(modes, "modes")
    if not len(chosen) == len(set(chosen) & set(BRANCHES)) == len(kept):
        raise ValueError(
            f"modes must name {len(kept)} of {', '.join(BRANCHES)}, "
            f"one for each kept variable and none twice, not {modes!r}"
        )
    return Selection(kept, chosen)
