"""The complete orthogonal decomposition of one matrix."""

from collections.abc import Iterator
from dataclasses import dataclass

from exactqr._arithmetic.base import Arithmetic, RankDecision, inverse_permutation
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import Over
from exactqr._matrix.compute import compute, publish_all, two_dimensional
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._matrix.matrix import Matrix
from exactqr._matrix.result import Quantity, Result


@dataclass(frozen=True, repr=False)
class URV(Result):
    U: Matrix
    R: Matrix
    V: Matrix
    rank: int
    decisions: tuple[RankDecision, ...]

    _equation, _shown = "A = U R Vᴴ", ("U", "R", "V", "rank")

    def __iter__(self) -> Iterator[Matrix]:
        return iter((self.U, self.R, self.V))

    def _quantities(self) -> Iterator[Quantity]:
        yield Quantity("rank", "rank", self.rank)
        yield Quantity("range", "span", self.U[:, : self.rank])
        yield Quantity("row space", "span", self.V[:, : self.rank])


def urv(A: MatrixLike, *, over: Over = "exact", tol: Tolerance = None) -> URV:
    """A = U R Vᴴ with U and V unitary, and R = [T 0; 0 0] for an upper triangular T of order rank.

    The first `rank` columns of U span the range of A, and the columns of V after them its kernel.

    >>> print(urv([[1, 2], [2, 4]]).R)
    [5  0]
    [0  0]
    """

    def algorithm(arithmetic: Arithmetic, A: Block) -> URV:
        U, rows, perm, pivots = arithmetic.row_compression(A, basis="complete")
        rank = len(pivots)
        # The RQ of the independent rows, by way of a QR with the order of everything reversed.
        Z, T = arithmetic.triangularize(
            rows[:rank, inverse_permutation(perm)].H.flipped(), basis="complete"
        )
        V = Z[:, :rank].flipped().beside(Z[:, rank:].flipped())
        R = arithmetic.padded(T[:rank, :].flipped().H, *A.shape)
        left, middle, right = publish_all(arithmetic, (U, R, V))
        return URV(left, middle, right, rank, tuple(arithmetic.decisions))

    return compute(algorithm, [two_dimensional(A, "A")], over=over, tol=tol)
