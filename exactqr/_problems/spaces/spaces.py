"""The rank, the kernel and the pseudoinverse of one matrix."""

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import Over
from exactqr._matrix.compute import compute, publish, two_dimensional
from exactqr._matrix.entries import Tolerance, read_size
from exactqr._matrix.ingest import MatrixLike
from exactqr._matrix.matrix import Matrix
from exactqr._matrix.result import compared_as


@compared_as("rank", "rank")
def rank(A: MatrixLike, *, tol: Tolerance = None, over: Over = "exact") -> int:
    """The rank of A; with `tol`, the number of singular values above that absolute size.

    Both are proved, unless `over` names an arithmetic that rounds.

    >>> rank([[0.1, 0.3], [0.7, 2.1]]), rank([["0.1", "0.3"], ["0.7", "2.1"]])
    (2, 1)
    """
    A = two_dimensional(A, "A")
    if tol is not None:
        from exactqr._problems.singular.singular_values import count_above

        return count_above(A, read_size(tol, "tol"), over)
    return compute(lambda arithmetic, A: arithmetic.rank(A), [A], over=over, job="rank")


@compared_as("null space", "span")
def null_space(A: MatrixLike, *, over: Over = "exact", tol: Tolerance = None) -> Matrix:
    """Orthonormal columns that span {x : A x = 0}.

    >>> print(null_space([[3, 4]]).T)
    [4/5  -3/5]
    """

    def algorithm(arithmetic: Arithmetic, A: Block) -> Matrix:
        rows = arithmetic.row_compression(A.H, basis="complete")
        return publish(arithmetic, rows.Q[:, rows.rank :])

    return compute(algorithm, [two_dimensional(A, "A")], over=over, tol=tol)


@compared_as("pinv", "entries")
def pinv(A: MatrixLike, *, over: Over = "exact", tol: Tolerance = None) -> Matrix:
    """The Moore–Penrose inverse A⁺.

    >>> print(pinv([[1, 2], [2, 4]]))
    [1/25  2/25]
    [2/25  4/25]
    """

    def algorithm(arithmetic: Arithmetic, A: Block) -> Matrix:
        return publish(arithmetic, arithmetic.least_squares(A, None)[0])

    return compute(algorithm, [two_dimensional(A, "A")], over=over, tol=tol)
