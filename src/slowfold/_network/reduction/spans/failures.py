"""The two ways in which a span gets no panel."""


class TooWide(ArithmeticError):
    """A narrower span should do."""


class TooDelicate(ArithmeticError):
    """Double-double is not enough at the centre of the span, however narrow."""
