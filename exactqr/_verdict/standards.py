"""The three standards of a verdict, and what they ask beyond LAPACK's normwise ratios.

"entrywise" adds checks of each column, row and coefficient on its own scale. "practical" lets an
answer fail those as long as nothing that a user reads in it is materially wrong.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from exactqr._bounds.figure import Figure, efforts
from exactqr._errors import TooLarge, Undecided
from exactqr._matrix.compute import one_of
from exactqr._matrix.entries import Tolerance, read_size
from exactqr._verdict.allowance import THRESHOLD
from exactqr._verdict.report import Check

Standard = Literal["normwise", "entrywise", "practical"]
STANDARDS = "normwise", "entrywise", "practical"
#: One part in 1000, and a hair, so that no decimal answer ties with it.
MATERIAL = Fraction(1, 1000) + Fraction(1, 2**30)


class Entrywise(NamedTuple):
    """An error on its own scale. It must be below its `Allowance`, with `entrywise` set."""

    name: str
    figure: Figure
    size: int | Fraction
    formula: str
    threshold: int | Fraction = THRESHOLD


class Material(NamedTuple):
    """A relative error in something that a user reads. `ceiling` is a cheaper upper bound."""

    name: str
    figure: Figure
    formula: str
    ceiling: Figure | None = None


def read_standard(standard: Standard, min_digits: Tolerance) -> Fraction | None:
    """Check both options, and give the second as a number."""
    one_of(standard, "standard", STANDARDS)
    return None if min_digits is None else read_size(min_digits, "min_digits")


def practical_checks(
    entrywise: Callable[[], list[Check]],
    material: Sequence[Material],
    decide: Callable[[Material], Check],
    eps: Fraction,
) -> list[Check]:
    """The checks that decide "entrywise, or not materially wrong". The cheaper ones come first."""
    doubtful = [each for each in material if not _plainly_small(each, eps)]
    if not doubtful:
        return []
    try:
        strict = entrywise()
    except (TooLarge, Undecided):
        if _failed(map(decide, doubtful)):
            raise
        return []
    if not _failed(strict):
        return strict
    faults = _failed(map(decide, doubtful))
    names = {check.name for check in strict}
    return strict + [check for check in faults if check.name not in names] if faults else []


def _failed(checks: Iterable[Check]) -> list[Check]:
    return [check for check in checks if not check.ok]


def _plainly_small(material: Material, eps: Fraction) -> bool:
    effort = next(efforts(eps))
    try:
        figures = filter(None, (material.ceiling, material.figure))
        return any(figure.bounds(effort).high < MATERIAL for figure in figures)
    except (TooLarge, Undecided):
        return False
