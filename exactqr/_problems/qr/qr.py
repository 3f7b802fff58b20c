"""QR, and the three factorizations that are QR seen in a mirror: QL, LQ and RQ."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from exactqr._arithmetic.base import Arithmetic, Basis, RankDecision
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import Over
from exactqr._matrix.compute import compute, one_of, publish_all, two_dimensional
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._matrix.matrix import Matrix
from exactqr._matrix.result import Quantity, Result, Unpivoted


@dataclass(frozen=True, repr=False)
class _Factors(Result):
    """An orthogonal and a triangular factor, which unpack in the order of their product."""

    Q: Matrix
    _triangle: Matrix
    perm: tuple[int, ...]
    rank: int
    decisions: tuple[RankDecision, ...]

    #: Whether the rows are orthogonalized rather than the columns.
    _by_rows: ClassVar[bool]
    #: Whether the last one is taken first.
    _backward: ClassVar[bool]

    def __iter__(self) -> Iterator[Matrix]:
        return iter((self._triangle, self.Q) if self._by_rows else (self.Q, self._triangle))

    def _quantities(self) -> Iterator[Quantity]:
        Q, T = (self.Q.H, self._triangle.H) if self._by_rows else self
        # Only the vectors that span the range are unique, and their rows of the triangle.
        kept = slice(len(T) - self.rank, None) if self._backward else slice(self.rank)
        # The columns that were never a pivot may stand in any order.
        places = list(range(len(self.perm)))
        rest = slice(len(places) - self.rank) if self._backward else slice(self.rank, None)
        places[rest] = sorted(places[rest], key=self.perm.__getitem__)
        yield Quantity("rank", "rank", self.rank)
        yield Quantity("perm", "order", tuple(self.perm[j] for j in places))
        yield Quantity("Q", "entries", Q[:, kept])
        letter = "L" if self._by_rows != self._backward else "R"
        yield Quantity(letter, "entries", T[kept, places])


class _Upper(_Factors):
    @property
    def R(self) -> Matrix:
        return self._triangle


class _Lower(_Factors):
    @property
    def L(self) -> Matrix:
        return self._triangle


class QR(_Upper):
    _equation, _shown = "A[:, perm] = Q R", ("Q", "R", "perm", "rank")
    _by_rows, _backward = False, False


class QL(_Lower):
    _equation, _shown = "A[:, perm] = Q L", ("Q", "L", "perm", "rank")
    _by_rows, _backward = False, True


class LQ(_Lower):
    _equation, _shown = "A[perm, :] = L Q", ("L", "Q", "perm", "rank")
    _by_rows, _backward = True, False


class RQ(_Upper):
    _equation, _shown = "A[perm, :] = R Q", ("R", "Q", "perm", "rank")
    _by_rows, _backward = True, True


Kind = TypeVar("Kind", bound=_Factors)


def qr(
    A: MatrixLike,
    *,
    mode: Basis = "reduced",
    pivot: bool = False,
    over: Over = "exact",
    tol: Tolerance = None,
) -> QR:
    """A[:, perm] = Q R, with orthonormal columns in Q, and R upper triangular.

    For an m×n matrix, Q has min(m, n) columns in the "reduced" mode, m in the "complete" mode
    and rank(A) in the "rank" mode. R has a real, non-negative diagonal. With `pivot`, each step
    takes the column farthest from the span so far; an exact tie goes to the lowest index.
    A column counts as dependent when its distance is at most tol·‖A‖_F.

    >>> Q, R = qr([[3, 1], [4, 2]])
    >>> print(R)
    [5  11/5]
    [0   2/5]
    >>> Q @ R == [[3, 1], [4, 2]]
    True
    """
    return _factor(QR, A, mode, pivot, over, tol)


def ql(
    A: MatrixLike,
    *,
    mode: Basis = "reduced",
    pivot: bool = False,
    over: Over = "exact",
    tol: Tolerance = None,
) -> QL:
    """A[:, perm] = Q L, where the diagonal of L ends in its bottom right corner. See `qr`.

    >>> print(ql([[1, 3], [2, 4]]).L)
    [ 2/5  0]
    [11/5  5]
    """
    return _factor(QL, A, mode, pivot, over, tol)


def lq(
    A: MatrixLike,
    *,
    mode: Basis = "reduced",
    pivot: bool = False,
    over: Over = "exact",
    tol: Tolerance = None,
) -> LQ:
    """A[perm, :] = L Q, with orthonormal rows in Q: the adjoint of `qr` of Aᴴ.

    >>> print(lq([[3, 4]]).Q)
    [3/5  4/5]
    """
    return _factor(LQ, A, mode, pivot, over, tol)


def rq(
    A: MatrixLike,
    *,
    mode: Basis = "reduced",
    pivot: bool = False,
    over: Over = "exact",
    tol: Tolerance = None,
) -> RQ:
    """A[perm, :] = R Q, with orthonormal rows in Q: the adjoint of `ql` of Aᴴ.

    >>> print(rq([[3, 4]], mode="complete").R)
    [0  5]
    """
    return _factor(RQ, A, mode, pivot, over, tol)


def _factor(
    kind: type[Kind], A: MatrixLike, mode: Basis, pivot: bool, over: Over, tol: Tolerance
) -> Kind:
    one_of(mode, "mode", ("reduced", "complete", "rank"))
    one_of(pivot, "pivot", (False, True))

    def algorithm(arithmetic: Arithmetic, A: Block) -> Kind:
        if kind._by_rows:
            A = A.H
        if kind._backward:
            # Pivoting picks its own order, and must see the true indices to break ties.
            A = A[::-1, :] if pivot else A.flipped()
        Q, T, perm, pivots = arithmetic.factor_whole(A, basis=mode, pivot=pivot)
        if kind._backward:
            Q, T = Q.flipped(), T.flipped()
            perm = perm[::-1] if pivot else perm
        if kind._by_rows:
            Q, T = Q.H, T.H
        perm = perm if pivot else Unpivoted(perm)
        unitary, triangle = publish_all(arithmetic, (Q, T))
        return kind(unitary, triangle, perm, len(pivots), tuple(arithmetic.decisions))

    return compute(algorithm, [two_dimensional(A, "A")], over=over, tol=tol)
