"""The true eigenvalues of a pencil, and the pairing of claimed ones with them."""

from typing import NamedTuple

from flint import acb, fmpq

from exactqr._bounds.expression import Expression
from exactqr._bounds.figure import Figure
from exactqr._problems.pencils import algebraic
from exactqr._problems.pencils.blocks import Eigenvalue, eigenvalue_text


class Spectrum(NamedTuple):
    """A − λE, its normal rank, its finite eigenvalues, and how many infinite ones it has."""

    A: Expression
    E: Expression
    rank: int
    finite: tuple[Eigenvalue, ...]
    infinite: int
    #: What the normwise check adds to |λ|.
    scale: Figure
    #: Whether E is the identity.
    is_matrix: bool


class Pair(NamedTuple):
    """A claimed eigenvalue and its true one. None is ∞."""

    claimed: Eigenvalue | None
    true: Eigenvalue | None

    @property
    def place(self) -> str:
        return f"λ = {eigenvalue_text(self.true) if self.true else '∞'}"

    @property
    def is_exact(self) -> bool:
        claimed, true = self
        if claimed is None or true is None:
            return claimed is true
        return claimed.slack is None and true.slack is None and claimed.value == true.value

    def balls(self, bits: int) -> tuple[acb | None, acb | None]:
        """Use them inside `working_precision`."""
        claimed, true = (each.ball(bits) if each else None for each in self)
        return claimed, true


def matched(claimed: list[Eigenvalue | None], true: list[Eigenvalue | None]) -> list[Pair]:
    """One to one, with the nearest pairs first and ∞ for what is left, in the claims' order."""
    distances = sorted(
        (remoteness(ours, exact), i, j)
        for i, ours in enumerate(claimed)
        for j, exact in enumerate(true)
        if ours and exact
    )
    partner: dict[int, int] = {}
    free = set(range(len(true)))
    for _, i, j in distances:
        if i not in partner and j in free:
            partner[i] = j
            free.remove(j)
    left = (true[j] for j in sorted(free))
    return [
        Pair(z, true[partner[i]] if i in partner else next(left)) for i, z in enumerate(claimed)
    ]


def remoteness(ours: Eigenvalue, exact: Eigenvalue) -> tuple[bool, fmpq]:
    """A key for how far apart two numbers are. Their points may agree though they do not."""
    assert ours.point and exact.point
    return ours.value != exact.value, algebraic.squared_distance(ours.point, exact.point)
