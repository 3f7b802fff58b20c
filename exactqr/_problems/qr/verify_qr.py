"""Verdicts on QR, and on its three mirror images."""

from collections.abc import Callable
from functools import partial

import numpy as np

from exactqr._bounds.expression import Cached, Expression, Given, identity
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._matrix.result import Unpivoted
from exactqr._problems.qr.accuracy import qr_accuracy
from exactqr._problems.qr.pivot_order import check_pivot_order
from exactqr._verdict.judge import Judge, problem, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Standard

_BACK = slice(None, None, -1)


@verifier
def qr(
    A: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike,
    perm: MatrixLike | None = None,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check A[:, perm] = Q R, with orthonormal columns in Q, and R upper triangular.

    Q may have any number of columns that R has rows. Any signs, ties and completions pass.
    "residual" is ‖A[:, perm] − Q R‖₁/‖A‖₁, "columnwise residual" is the same for the worst single
    column, and "orthogonality" is ‖I − QᴴQ‖₁. Giving `perm` claims that each step took the longest
    remaining column. `eps` is the unit roundoff; by default it comes from the types of Q and R.

    >>> import numpy as np
    >>> A = [[3, 1], [4, 2]]
    >>> Q, R = np.linalg.qr(A)
    >>> qr(A, Q, R).ok, qr(A, Q, R + [[0, 1e-12], [0, 0]]).ok
    (True, False)
    """
    return _verify(
        A, Q, R, perm, "Q R", partial(Judge, eps=eps, standard=standard, min_digits=min_digits)
    )


@verifier
def ql(
    A: MatrixLike,
    Q: MatrixLike,
    L: MatrixLike,
    perm: MatrixLike | None = None,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check A[:, perm] = Q L, where the diagonal of L ends in its bottom right corner. See `qr`.

    >>> ql([[3], [4]], [[0.6], [0.8]], [[5]]).ok
    True
    """
    return _verify(
        A, Q, L, perm, "Q L", partial(Judge, eps=eps, standard=standard, min_digits=min_digits)
    )


@verifier
def lq(
    A: MatrixLike,
    L: MatrixLike,
    Q: MatrixLike,
    perm: MatrixLike | None = None,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check A[perm, :] = L Q, with orthonormal rows in Q. The figures are `qr`'s for Aᴴ.

    >>> lq([[3, 4]], [[5]], [[0.6, 0.8]]).ok
    True
    """
    return _verify(
        A, Q, L, perm, "L Q", partial(Judge, eps=eps, standard=standard, min_digits=min_digits)
    )


@verifier
def rq(
    A: MatrixLike,
    R: MatrixLike,
    Q: MatrixLike,
    perm: MatrixLike | None = None,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check A[perm, :] = R Q, with orthonormal rows in Q. The figures are `ql`'s for Aᴴ.

    >>> rq([[3, 4]], [[0, 5]], [[0.8, -0.6], [0.6, 0.8]]).ok
    True
    """
    return _verify(
        A, Q, R, perm, "R Q", partial(Judge, eps=eps, standard=standard, min_digits=min_digits)
    )


def _verify(
    A: MatrixLike,
    Q: MatrixLike,
    T: MatrixLike,
    perm: MatrixLike | None,
    product: str,
    new_judge: Callable[[str], Judge],
) -> Report:
    A, perm = problem(A, "A"), claimed_order(perm)
    (m, n), letter, by_rows = A.shape, product.strip("Q "), product.endswith("Q")
    judge = new_judge(f"{permuted_name(perm, by_rows)} = {product}")
    Q = judge.answer(Q, "Q", (None, n) if by_rows else (m, None), unit=True)
    T = judge.answer(T, letter, (m, Q.shape[0]) if by_rows else (Q.shape[1], n))
    length, count = Q.shape[::-1] if by_rows else Q.shape
    if count > length:
        judge.reject("shape", f"Q has {count} vectors, and at most {length} can be orthonormal")
    # The diagonal of QL and RQ ends in the bottom right corner.
    rows, columns = T.shape
    offset = columns - rows if product in ("Q L", "R Q") else 0
    if letter == "R":
        outside = np.tri(rows, columns, offset - 1, dtype=bool)
    else:
        outside = ~np.tri(rows, columns, offset, dtype=bool)
    judge.zeros("triangularity", T, outside, letter)
    check_factors(judge, A, Q, T, perm, product)
    return judge.report()


def claimed_order(perm: MatrixLike | None) -> MatrixLike | None:
    return None if isinstance(perm, Unpivoted) else perm


def permuted_name(perm: MatrixLike | None, by_rows: bool = False) -> str:
    return "A" if perm is None else "A[perm, :]" if by_rows else "A[:, perm]"


def check_factors(
    judge: Judge, A: Given, Q: Expression, T: Expression, perm: MatrixLike | None, product: str
) -> None:
    """The residuals, orthogonality, digits and pivot order, for factors whose shapes fit."""
    by_rows = product.endswith("Q")
    line, norm = ("row", "∞") if by_rows else ("column", "₁")
    length, count = A.shape[::-1] if by_rows else A.shape
    if perm is not None:
        order = judge.permutation(perm, "perm", count)
        A = Given(A.block[order, :] if by_rows else A.block[:, order])
    error = A - (T @ Q if by_rows else Q @ T)
    # These are the sizes in LAPACK's dqrt01 and dqpt01.
    size = length if perm is None else max(A.shape)
    difference = f"{permuted_name(perm, by_rows)} − {product}"
    formula = f"‖{difference}‖{norm}/‖A‖{norm}"
    overall = judge.residual("residual", error, A, size=size, formula=formula, rows=by_rows)
    formula = f"the relative error in one {line} of {product}"
    each = judge.residual(
        f"{line}wise residual", error, A, size=size, formula=formula, rows=by_rows, columnwise=True
    )
    if overall and not each:
        judge.note(f"The error is small beside A as a whole, but not beside its own {line}.")
    judge.orthonormal("orthogonality", Q, rows=by_rows)
    backward, R = product in ("Q L", "R Q"), T.T if by_rows else T
    R = R[_BACK, _BACK] if backward else R
    data, vectors = (A.block.T, Q.T) if by_rows else (A.block, Q)
    if backward:
        data, vectors = data.flipped(), vectors[_BACK, _BACK]
    for name, accuracy in zip(
        ("Q", product.strip("Q ")), qr_accuracy(Given(data), vectors, R), strict=True
    ):
        judge.digits(name, accuracy.reversed() if backward else accuracy)
    if perm is None:
        return

    def place(step: int, later: int) -> str:
        if backward:
            step, later = count - 1 - step, count - 1 - later
        return f"{line} {later} of {product.strip('Q ')}, which should come before {line} {step}"

    check_pivot_order(judge, R, size, place)


@verifier
def packed_qr(
    A: MatrixLike,
    packed: MatrixLike,
    tau: MatrixLike,
    perm: MatrixLike | None = None,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check the output of geqrf or geqp3 as `qr` would, with Q the exact product of reflectors.

    Reflector j is I − tau[j]·v vᴴ, where v has 1 in row j and packed[j+1:, j] below it.
    `numpy.linalg.qr(A, "raw")` returns the transpose of `packed`.

    >>> import scipy.linalg
    >>> A = [[3.0, 1.0], [4.0, 2.0]]
    >>> (packed, tau), _ = scipy.linalg.qr(A, mode="raw")
    >>> packed_qr(A, packed, tau).ok
    True
    """
    A = problem(A, "A")
    (m, n), k = A.shape, min(A.shape)
    judge = Judge(
        f"{permuted_name(perm)} = Q R, with Q held as reflectors",
        eps=eps,
        standard=standard,
        min_digits=min_digits,
    )
    packed = judge.answer(packed, "packed", (m, n))
    tau = judge.answer(tau, "tau", (k, 1), unit=True)

    first_columns, diagonal = identity(m)[:, :k], np.eye(k, dtype=bool)
    V = Cached(packed[:, :k].masked(np.tri(m, k, -1, dtype=bool)) + first_columns)
    D = tau[:, [0] * k].masked(diagonal)
    weighted = Cached(D @ (V.H @ V))
    # Products of reflectors that are far from unitary grow beyond any useful bound.
    defects = D + D.H - weighted.masked(diagonal) @ D.H
    formula = "|2 Re τ − |τ|² vᴴv|"
    if not judge.bound("reflectors", defects.norm(), size=m, formula=formula):
        judge.note("With reflectors that are not unitary, Q and R were not examined.")
        return judge.report()

    # The product of the reflectors is I − V T Vᴴ, with T = (I + D·(VᴴV above its diagonal))⁻¹ D.
    unit_upper = identity(k) + weighted.masked(~np.tri(k, dtype=bool))
    Q = Cached(first_columns - V @ (unit_upper.inverse() @ (D @ V[:k, :].H)))
    R = packed[:k, :].masked(~np.tri(k, n, -1, dtype=bool))
    check_factors(judge, A, Q, R, perm, "Q R")
    return judge.report()
