from flint import acb, fmpq, fmpq_poly

class Tubes:
    starts: list[acb]
    def __init__(
        self,
        coefficients: list[fmpq_poly],
        origin: acb,
        direction: complex,
        discs: list[acb],
        upper: bool,
        bits: int,
    ) -> None: ...
    def expand(self, terms: int) -> None: ...
    def hold(self, length: fmpq) -> bool: ...
    def could_reach(self, length: fmpq, times: int) -> bool: ...
    def at(self, position: fmpq) -> list[acb]: ...
