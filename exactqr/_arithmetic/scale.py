"""Weighing one input against another, where zero means small. Sizes are base-2 logarithms."""

import math
from typing import NamedTuple

import numpy as np

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.equilibrate import is_even, to_unit
from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._arithmetic.rounded import Rounded

#: Unless the caller sets tol, a right-hand side may carry this many times the rounding error that
#: a matrix may: it is often a product in which terms cancelled.
_SLACK = 64


class Scaling(NamedTuple):
    """A diagonal matrix D of powers of two; the identity if there are no `shifts`."""

    arithmetic: Arithmetic
    shifts: np.ndarray | None = None

    @classmethod
    def of_columns(cls, arithmetic: Arithmetic, A: Block) -> "Scaling":
        """The D that brings the columns of A·D near length 1, if A `is_graded`."""
        if not arithmetic.is_graded(A):
            return cls(arithmetic)
        return cls(arithmetic, to_unit(arithmetic.log_column_norms(A)))

    @property
    def inverse(self) -> "Scaling":
        return self if self.shifts is None else Scaling(self.arithmetic, -self.shifts)

    @property
    def is_even(self) -> bool:
        return self.shifts is None or is_even(self.shifts)

    def rows(self, A: Block) -> Block:
        """D·A"""
        return (
            A if self.shifts is None else rounding(self.arithmetic).ldexp(A, self.shifts[:, None])
        )

    def columns(self, A: Block) -> Block:
        """A·D"""
        return A if self.shifts is None else rounding(self.arithmetic).ldexp(A, self.shifts)


def rounding(arithmetic: Arithmetic) -> Rounded:
    """The arithmetic in which a matrix was found graded, or a `Scaling` has shifts."""
    assert isinstance(arithmetic, Rounded)
    return arithmetic


def slack(arithmetic: Arithmetic) -> float:
    return math.log2(_SLACK) if arithmetic.tol is None else 0.0


def _log_sizes(arithmetic: Arithmetic, A: Block) -> np.ndarray | None:
    return None if arithmetic.exact_zeros or A.symbols() else arithmetic.log_column_norms(A)


def log_norm(arithmetic: Arithmetic, A: Block) -> float:
    """log₂ of the Frobenius norm, roughly; 0 in an arithmetic where no scale matters."""
    sizes = _log_sizes(arithmetic, A)
    return 0.0 if sizes is None else float(np.logaddexp2.reduce(2 * sizes, initial=-np.inf)) / 2


def reference_norm(arithmetic: Arithmetic, rows: int, *sizes: float) -> Block | None:
    """A column to pass as `against=`, whose norm is the sum of 2^size, if scale matters."""
    if arithmetic.exact_zeros:
        return None
    rows = max(rows, 1)
    size = float(np.logaddexp2.reduce(sizes)) - math.log2(rows) / 2
    if size == -math.inf:
        return arithmetic.zeros(rows, 1)
    return arithmetic.convert(FloatBlock(np.full((rows, 1), 2 ** (size % 1)), math.floor(size)))


def normalized(arithmetic: Arithmetic, A: Block) -> tuple[Block, int]:
    """A/2^shift with a norm near 1, and the shift."""
    size = log_norm(arithmetic, A)
    if size in (0, -math.inf):
        return A, 0
    factor = arithmetic.convert(FloatBlock(np.eye(min(A.shape)), -round(size)))
    return factor @ A if A.shape[0] < A.shape[1] else A @ factor, round(size)


def tolerance_note(arithmetic: Arithmetic) -> str:
    """What to add to a claim that rests on rank decisions, if those were not proved."""
    if arithmetic.exact_zeros:
        return ""
    if arithmetic.unit_roundoff is None:
        return " This rests on the tolerance that tol= sets: leave it out for a proof."
    return (
        f" This is no proof: in {arithmetic.over} it rests on a tolerance, and the certificate "
        'holds only to within that. Use over="exact" to settle it; if the rows are only nearly '
        "dependent, more digits or a smaller tol= will solve the problem."
    )


def first_inconsistent(
    arithmetic: Arithmetic, gap: Block, terms: list[tuple[float, Block]], label: str
) -> int | None:
    """The first column of `gap` that is not zero, or None.

    `gap` is what a sum of products leaves over. Each term is the size of a matrix, and the
    vectors that it multiplied.
    """
    rows = sum(vectors.shape[0] for _, vectors in terms)
    for j in range(gap.shape[1]):
        sizes = [
            slack(arithmetic) + size + log_norm(arithmetic, X[:, j : j + 1]) for size, X in terms
        ]
        if arithmetic.rank(
            gap[:, j : j + 1], against=reference_norm(arithmetic, rows, *sizes), label=label
        ):
            return j
    return None
