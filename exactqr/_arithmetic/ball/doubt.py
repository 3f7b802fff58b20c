"""How a step in ball arithmetic asks for another attempt."""

from exactqr._errors import Undecided


class NeedsPrecision(Undecided):
    """The balls are too wide for a decision, or for the digits that were asked for.

    It is `curable` if more precision is certain to help an exact input; if not, the quantity in
    question may be exactly zero. `missing` is the number of bits that are short, where known.
    """

    def __init__(self, message: str, *, curable: bool = False, missing: int | None = None) -> None:
        super().__init__(message)
        self.curable = curable
        self.missing = missing


class Dependent(Exception):
    """The column at `place` could not be proved independent of those before it."""

    def __init__(self, place: int) -> None:
        super().__init__(place)
        self.place = place
