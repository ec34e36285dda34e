"""Which variables and which eigenvalue branches a reduction keeps."""

from __future__ import annotations

from dataclasses import dataclass

from slowfold._base.inputs import shown, words
from slowfold._base.results import lazy, names_text
from slowfold._base.types import Modes, Names, Order, Ranking


@dataclass(frozen=True)
class Selection:
    """`branches` are the modes' columns among the model's eigenvalues, taken in `order`.

    Those of a ranking count on from the rigid modes.
    """

    variables: tuple[str, ...]
    keep: tuple[str, ...]
    modes: Modes
    branches: tuple[int, ...]

    @staticmethod
    def named(
        variables: tuple[str, ...], keep: tuple[str, ...], modes: Names, branches: tuple[str, ...]
    ) -> Selection:
        """With `modes` checked against the model's `branches`."""
        chosen = parse_names(modes, "modes")
        if not len(chosen) == len(set(chosen) & set(branches)) == len(keep):
            raise ValueError(
                f"modes must name {len(keep)} of {', '.join(branches)}, one for each kept "
                f"variable and none twice, not {shown(modes)}"
            )
        return Selection(variables, keep, chosen, tuple(map(branches.index, chosen)))

    @staticmethod
    def ranked(variables: tuple[str, ...], keep: tuple[str, ...], ranking: Ranking) -> Selection:
        return Selection(variables, keep, ranking, tuple(range(len(keep))))

    @property
    def ranking(self) -> Ranking | None:
        """None if the modes are named."""
        return self.modes if isinstance(self.modes, str) else None

    @property
    def order(self) -> Order:
        return self.ranking or "branch"

    @lazy
    def kept(self) -> tuple[int, ...]:
        """Indices into `variables`, in the order of `keep`."""
        return tuple(map(self.variables.index, self.keep))

    @lazy
    def eliminated(self) -> tuple[int, ...]:
        return tuple(index for index, name in enumerate(self.variables) if name not in self.keep)

    @lazy
    def closure_is_drift(self) -> bool:
        """Whether the eliminated variables are just the velocities of the kept, in their order."""
        rest = [self.variables[index] for index in self.eliminated]
        return rest == [f"v{name[1:]}" for name in self.keep]


def is_velocity(name: str) -> bool:
    return name.startswith("v")


def oscillator(keep: tuple[str, ...]) -> tuple[int, int] | None:
    """Where the position and the velocity stand, if `keep` is those of one bead."""
    if len(keep) != 2 or keep[0][1:] != keep[1][1:]:
        return None
    return (1, 0) if is_velocity(keep[0]) else (0, 1)


def parse_names(value: Names, argument: str) -> tuple[str, ...]:
    """Names from "x1,v1" or ("x1", "v1"), ignoring case and spaces."""
    return tuple(map(str.lower, words(value, argument)))


def parse_variables(
    value: Names, argument: str, variables: tuple[str, ...], *, proper: bool = False
) -> tuple[str, ...]:
    """Some of `variables`, each once and in the caller's order; if `proper`, not all of them."""
    names = parse_names(value, argument)
    if not 0 < len(names) == len(set(names) & set(variables)) <= len(variables) - proper:
        raise ValueError(
            f"{argument} must name some{' but not all' * proper} of {names_text(variables)}, "
            f"none twice, not {shown(value)}"
        )
    return names
