"""A verdict on a complete orthogonal decomposition."""

import numpy as np

from exactqr._bounds.precise import nonzero
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._problems.spaces.verify_rank import check_rank
from exactqr._verdict.judge import Judge, problem, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Standard


@verifier
def urv(
    A: MatrixLike,
    U: MatrixLike,
    R: MatrixLike,
    V: MatrixLike,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check A = U R Vᴴ, with orthonormal columns in U and V, and R = [T 0; 0 0].

    T is upper triangular with no zero on its diagonal. Its order may be below the exact rank of
    A, if the residual allows, but not above it.

    >>> urv([[0, 2], [0, 0]], [[1, 0], [0, 1]], [[2, 0], [0, 0]], [[0, 1], [1, 0]]).ok
    True
    """
    A = problem(A, "A")
    m, n = A.shape
    judge = Judge("A = U R Vᴴ", eps=eps, standard=standard, min_digits=min_digits)
    U = judge.answer(U, "U", (m, None), unit=True)
    V = judge.answer(V, "V", (n, None), unit=True)
    R = judge.answer(R, "R", (U.shape[1], V.shape[1]))

    order = int(np.cumprod(nonzero(R.block).diagonal()).sum())
    outside = np.tri(R.shape[0], R.shape[1], k=-1, dtype=bool)
    outside[:, order:] = True
    judge.zeros("triangularity", R, outside, "R")
    judge.residual("residual", A - U @ (R @ V.H), A, size=max(m, n), formula="‖A − U R Vᴴ‖₁/‖A‖₁")
    judge.orthonormal("orthogonality of U", U, "U")
    judge.orthonormal("orthogonality of V", V, "V")
    check_rank(judge, "rank", A, order, f"The triangle in R has order {order}")
    return judge.report()
