"""Arithmetic: all that an algorithm may ask of the numbers it runs on."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

import numpy as np

from exactqr._arithmetic.block import Block
from exactqr._pickles import stable

if TYPE_CHECKING:
    from exactqr._fits.blocks import Fitted
    from exactqr._fits.norm import Norm

#: A Block of the arithmetic at hand. Each subclass narrows it to its own class.
Stored = Any
Outcome = TypeVar("Outcome")
Basis = Literal["rank", "reduced", "complete"]
#: The heaviest thing that a call does with its input.
Job = Literal["factors", "solve", "rank"]


@stable
@dataclass(frozen=True)
class RankDecision:
    """One decision between zero and nonzero, and how close the call was.

    The three sizes are relative to the Frobenius norm of the input matrix. They are None where
    the arithmetic proves its decisions, or where nothing was kept or nothing dropped.
    """

    label: str
    rank: int
    smallest_kept: float | None = None
    largest_dropped: float | None = None
    tol: float | None = None


@stable
@dataclass(frozen=True)
class Case:
    """The rank is at most `rank` wherever all these SymPy expressions are zero.

    `values` solves them, where it is plain how: it maps symbols to exact numbers. With one
    parameter, each real root of the equation has a case of its own.
    """

    rank: int
    equations: tuple[Any, ...]
    values: dict[Any, Any]


class Orthogonalized(NamedTuple):
    """A[:, perm] = Q R, where row i of R starts in column pivots[i] with a positive number."""

    Q: Block
    R: Block
    perm: tuple[int, ...]
    pivots: tuple[int, ...]

    @property
    def rank(self) -> int:
        return len(self.pivots)


def basis_width(basis: Basis, shape: tuple[int, int], rank: int) -> int:
    """How many columns Q has."""
    return {"rank": rank, "reduced": min(shape), "complete": shape[0]}[basis]


def inverse_permutation(perm: Sequence[int]) -> tuple[int, ...]:
    return tuple(sorted(range(len(perm)), key=perm.__getitem__))


class Arithmetic(ABC):
    """One call's arithmetic: its kernels, its tolerance and the rank decisions made so far.

    A subclass supplies the abstract methods, and may override any other with a faster way.
    """

    #: What `over=` names this arithmetic.
    over: Any
    #: By how many bits the entries of one block may differ, with room left to compute on them.
    widest_scaling = 700
    #: The digits to which results are enclosed; None if they are exact, or only rounded.
    proved_digits: int | None = None

    def __init__(self, tol: Fraction | None = None) -> None:
        self.tol = tol
        self.decisions: list[RankDecision] = []

    def admit(self, inputs: Sequence[Block], job: Job) -> None:  # noqa: B027
        """Raise `TooLarge` for inputs so large that even converting them would waste time."""

    def run(self, algorithm: Callable[..., Outcome], inputs: Sequence[Block]) -> Outcome:
        """Call algorithm(arithmetic, *inputs). It may be called again, so it has no effects."""
        return algorithm(self, *map(self.convert, inputs))

    def combine(self, operation: Callable[[Any, Any], Block], first: Block, second: Block) -> Block:
        """One operator of `Matrix`, on blocks of any arithmetic."""
        return operation(self.convert(first), self.convert(second))

    def finish(self, block: Stored) -> Block:
        """A block as it is handed to the user."""
        return block

    @abstractmethod
    def convert(self, block: Block) -> Block:
        """A block of any arithmetic in this one."""

    @abstractmethod
    def constant(self, integers: np.ndarray) -> Block:
        """A two-dimensional array of small integers in this arithmetic."""

    @abstractmethod
    def orthogonalize(
        self,
        A: Stored,
        *,
        basis: Basis = "rank",
        pivot: bool = False,
        against: Stored | None = None,
        label: str = "A",
    ) -> Orthogonalized:
        """A QR that decides the rank, and records the decision under `label`.

        R is in echelon form, and its rows past the rank are exactly zero. With `pivot`, each
        step takes the column farthest from the span so far, the lowest index on a tie.
        Where zero means small, it is small beside `against`, the input that A was cut from.
        """

    def triangularize(self, A: Stored, *, basis: Basis = "reduced") -> tuple[Block, Block]:
        """Q and R for a matrix already known to have full rank: nothing is dropped or recorded."""
        tol, count = self.tol, len(self.decisions)
        self.tol = Fraction(0)
        try:
            return self.orthogonalize(A, basis=basis)[:2]
        finally:
            self.tol = tol
            del self.decisions[count:]

    def factor_whole(
        self, A: Stored, *, basis: Basis, pivot: bool, label: str = "A"
    ) -> Orthogonalized:
        """`orthogonalize` for display: a column that is only small beside the others survives.

        Where it does, R is triangular rather than echelon, and `pivots` only counts the rank.
        """
        return self.orthogonalize(A, basis=basis, pivot=pivot, label=label)

    @abstractmethod
    def solve_upper(self, R: Stored, B: Stored) -> Block:
        """R⁻¹B, for a nonsingular upper triangular R."""

    def solve_lower(self, L: Stored, B: Stored) -> Block:
        """L⁻¹B, for a nonsingular lower triangular L."""
        return self.solve_upper(L.flipped(), B[::-1, :])[::-1, :]

    def rank(self, A: Stored, *, against: Stored | None = None, label: str = "A") -> int:
        return self.orthogonalize(A, against=against, label=label).rank

    def bounded_rank(self, A: Stored, most: int, *, label: str = "A") -> int:
        """`rank`, given that exact ranks imply it is no higher than `most`."""
        return self.rank(A, label=label)

    def rank_drops(self, A: Stored) -> tuple[int, tuple[Case, ...]]:
        """The largest rank over all values of the symbols, and where it is lower."""
        return self.rank(A), ()

    def least_squares(
        self, A: Stored, B: Stored | None, *, against: Stored | None = None, label: str = "A"
    ) -> tuple[Block, int]:
        """A⁺B, or A⁺ if B is None; and the rank of A."""
        Q, R, perm, pivots = self.row_compression(A, against=against, label=label)
        projected = Q.H if B is None else Q.H @ B
        if len(pivots) == A.shape[1]:
            X = self.solve_upper(R, projected)
        else:
            # R = TᴴZᴴ, and the least-norm solution lies in the span of Z.
            Z, T = self.triangularize(R.H)
            X = Z @ self.solve_lower(T.H, projected)
        return X[inverse_permutation(perm), :], len(pivots)

    def solve_if_exact(self, build: Callable[[], tuple[Stored, Stored]]) -> Block | None:
        """K⁻¹B for the square system that `build` gives, where that is a safe short cut.

        None sends the caller to its orthogonal method: K may be singular, or forming it
        (as normal equations, say) would cost this arithmetic digits.
        """
        return None

    def constrained_fit(
        self, A: Block, b: Block, B: Block, d: Block
    ) -> tuple[Block, Block, Block] | None:
        """x, b − A x and the multipliers of min ‖b − A x‖ with B x = d, from unconverted inputs.

        An answer proves that B has independent rows, and [A; B] independent columns. None sends
        the caller to its general method.
        """
        return None

    def positive_root(self, square: Stored) -> Block | None:
        """The root of a real 1×1 block, or None if that is known not to be positive."""
        from exactqr._arithmetic.square_root import positive_root

        root = positive_root(square)
        return None if root is None else self.convert(root)

    def row_compression(
        self, A: Stored, *, basis: Basis = "rank", against: Stored | None = None, label: str = "A"
    ) -> Orthogonalized:
        """`orthogonalize` when any column order will do: it pivots only where that helps."""
        return self.orthogonalize(A, basis=basis, against=against, label=label)

    def kept_bits(self) -> int | None:
        """The bits that survive a rounding; None if nothing is lost."""
        return None

    def fit(self, M: Stored, b: Stored, norm: Norm, *, settle: bool = True) -> Fitted:
        """The best fit of a real column by independent ones, in a norm other than the Euclidean.

        Of several, it is the one whose residual has the least Euclidean norm; without `settle`,
        it is any. The numbers held are fitted as they are, and each part is rounded once.
        """
        from exactqr._fits.blocks import fitted

        return fitted(M, b, norm, self.kept_bits(), settle).converted(self.convert)

    def fitted_triangle(
        self, A: Stored, Q: Stored, fits: Sequence[Fitted], pivots: Sequence[int], norm: Norm
    ) -> Block:
        """R in A = Q R, from each column's fit by the pivot columns before it."""
        from exactqr._fits.triangle import by_projection

        return by_projection(self, A, Q, fits, pivots, norm)

    def log_sizes(self, A: Stored) -> np.ndarray | None:
        """log₂ of each column's norm, roughly; None if only zero is zero, so no scale matters."""
        return None

    def column_norms(self, A: Stored) -> Block:
        """The Euclidean norm of each column, as one row."""
        if A.shape[0] == 0:
            return self.zeros(1, A.shape[1])
        norms = [self.triangularize(A[:, j : j + 1])[1].real() for j in range(A.shape[1])]
        return reduce(lambda row, norm: row.beside(norm), norms) if norms else self.zeros(1, 0)

    def zeros(self, rows: int, columns: int) -> Block:
        return self.constant(np.zeros((rows, columns), dtype=np.int8))

    def eye(self, rows: int, columns: int | None = None) -> Block:
        return self.constant(np.eye(rows, columns, dtype=np.int8))

    def padded(self, A: Stored, rows: int, columns: int) -> Block:
        """A in the top left corner of a zero matrix of this size."""
        if columns > A.shape[1]:
            A = A.beside(self.zeros(A.shape[0], columns - A.shape[1]))
        return A.above(self.zeros(rows - A.shape[0], columns)) if rows > A.shape[0] else A
