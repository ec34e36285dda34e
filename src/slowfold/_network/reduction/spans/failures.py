"""The ways in which a span gets no panel."""


class TooWide(ArithmeticError):
    """A narrower span should do."""


class BadCentre(ArithmeticError):
    """No series can be had about the centre of the span, which may just be a singularity."""


class TooDelicate(ArithmeticError):
    """Double-double is not enough anywhere in the span."""
