"""Verdicts on the generalized QR and RQ of a pair, by the ratios of LAPACK's xGQRTS and xGRQTS."""

from typing import Literal

import numpy as np

from exactqr._bounds.expression import Expression, Given, given
from exactqr._bounds.precise import nonzero
from exactqr._errors import InputError
from exactqr._kernels.arrays import Array
from exactqr._matrix.compute import compute
from exactqr._matrix.entries import Tolerance, shown
from exactqr._matrix.ingest import MatrixLike
from exactqr._matrix.matrix import Matrix
from exactqr._problems.gqr.accuracy import gqr_accuracy
from exactqr._problems.gqr.gqr import read_grq_pair, read_pair
from exactqr._problems.qr.pivot_order import check_pivot_order
from exactqr._problems.qr.verify_qr import claimed_order
from exactqr._verdict.judge import Judge, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Standard
from exactqr._verdict.two_sided import Residual

#: LAPACK's threshold for these, in ulps, each of which is twice the unit roundoff.
_THRESHOLD = 20


@verifier
def gqr(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike,
    V: MatrixLike,
    S: MatrixLike,
    perm: MatrixLike | None = None,
    *,
    q: int | None = None,
    k: int | None = None,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check QᴴA[:, perm] = R and QᴴBV = S, with Q and V unitary and R and S triangular.

    With `perm`, S may instead have the blocks of the pivoted form. With `q`, it must, and
    q ≤ rank A; `k` also claims q + k ≤ rank [A B]. LAPACK's Z and T are Vᴴ and S. `perm` must be
    in pivot order, unless it is the identity and nothing else claims the pivoted form.

    >>> A, B, Q = [[3], [4]], [[5], [0]], [[0.6, 0.8], [0.8, -0.6]]
    >>> gqr(A, B, Q, [[5], [0]], [[1]], [[3], [4]]).ok, gqr(A, B, Q, A, [[1]], B).ok
    (True, False)
    """
    inputs = read_pair(A, B)
    A, B = map(given, inputs, "AB")
    (n, m), p = A.shape, B.shape[1]
    _check_claims(q, k, n, m, p)
    name = "A" if perm is None else "A[:, perm]"
    judge = Judge(f"Qᴴ {name} = R, Qᴴ B V = S", eps=eps, standard=standard, min_digits=min_digits)
    Q, R = judge.answer(Q, "Q", (n, n), unit=True), judge.answer(R, "R", (n, m))
    V, S = judge.answer(V, "V", (p, p), unit=True), judge.answer(S, "S", (n, p))
    order = judge.permutation(perm, "perm", m)

    judge.zeros("triangularity of R", R, _below(R), "R")
    has_blocks = perm is not None and (nonzero(S.block) & _below(S, from_corner=True)).any()
    if q is not None:
        _check_ranks(judge, inputs, R, S, q, k)
    elif has_blocks:
        judge.zeros("blocks of S", S, _outside_blocks(S, _height(R), n), "S")
    else:
        judge.zeros("triangularity of S", S, _below(S, from_corner=True), "S")
    A = Given(A.block[:, order])
    _one_sided(judge, "A", R - Q.H @ A, A, f"R − Qᴴ{name}")
    _residual(judge, "B", S @ V.H - Q.H @ B, B, "S Vᴴ − QᴴB")
    _two_sided(judge, "B", B, Q, S, V, _below(S, from_corner=True) & ~nonzero(S.block))
    _unitary(judge, Q, "Q")
    _unitary(judge, V, "V")
    # An unpivoted result has the identity for its perm, and no q.
    is_pivoted = claimed_order(perm) is not None and (q is not None or has_blocks)
    if is_pivoted or order != tuple(range(m)):
        place = "column {1} of R, which should come before column {0}"
        check_pivot_order(judge, R, max(n, m), place.format)
    for part, accuracy in zip("QRVS", gqr_accuracy(A, B, Q, R, V, S), strict=True):
        judge.digits(part, accuracy)
    return judge.report()


@verifier
def grq(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike,
    U: MatrixLike,
    S: MatrixLike,
    *,
    shared: Literal["rows", "columns"] = "rows",
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check QᴴAU = R and QᴴB = S; for shared columns, LAPACK's A = RQ and B = ZTQ.

    The factors come in the order in which `exactqr.grq` unpacks, so LAPACK's Z and T are U and S.

    >>> grq([[3, 4]], [[2]], [[1]], [[0, 5]], [[0.8, 0.6], [-0.6, 0.8]], [[2]]).ok
    True
    """
    A, B = map(given, read_grq_pair(A, B, shared), "AB")
    by_rows = shared == "rows"
    judge = Judge(
        "Qᴴ A U = R, Qᴴ B = S" if by_rows else "A = R Q, B = Z T Q",
        eps=eps,
        standard=standard,
        min_digits=min_digits,
    )
    unitary, triangle = "US" if by_rows else "ZT"
    common, own = A.shape if by_rows else B.shape[::-1]
    Q, R = judge.answer(Q, "Q", (common, common), unit=True), judge.answer(R, "R", A.shape)
    U, S = judge.answer(U, unitary, (own, own), unit=True), judge.answer(S, triangle, B.shape)

    judge.zeros("triangularity of R", R, _below(R, from_corner=True), "R")
    judge.zeros(f"triangularity of {triangle}", S, _below(S), triangle)
    if by_rows:
        _residual(judge, "A", R @ U.H - Q.H @ A, A, "R Uᴴ − QᴴA")
        _two_sided(judge, "A", A, Q, R, U, _below(R, from_corner=True))
        _one_sided(judge, "B", S - Q.H @ B, B, "S − QᴴB")
        accuracies = dict(zip("QSUR", gqr_accuracy(B, A, Q, S, U, R), strict=True))
    else:
        _one_sided(judge, "A", R - A @ Q.H, A, "R − A Qᴴ", rows=True)
        # This size is the one in xGRQTS's header. Its code has the rows of A for the columns.
        _residual(judge, "B", S @ Q - U.H @ B, B, "T Q − ZᴴB")
        _two_sided(judge, "B", B, U, S, Q.H, _below(S))
        mirrored = (Given(x.block.H.flipped()) for x in (A, B, Q, R, Given(U.block.H), S))
        accuracies = {x: y.reversed() for x, y in zip("QRZT", gqr_accuracy(*mirrored), strict=True)}
    for part in ("Q", "R", unitary, triangle):
        judge.digits(part, accuracies[part])
    _unitary(judge, Q, "Q", rows=not by_rows)
    _unitary(judge, U, unitary)
    return judge.report()


def _residual(judge: Judge, letter: str, error: Expression, of: Expression, text: str) -> None:
    size, formula = 2 * max(1, *of.shape), f"‖{text}‖₁/‖{letter}‖₁"
    name = f"residual of {letter}"
    judge.residual(name, error, of, size=size, threshold=_THRESHOLD, formula=formula)


def _one_sided(
    judge: Judge, letter: str, error: Expression, of: Expression, text: str, rows: bool = False
) -> None:
    _residual(judge, letter, error, of, text)
    residual = Residual(judge, f"residual of {letter}", of, error)
    (residual.hold_rows if rows else residual.hold_columns)()


def _two_sided(
    judge: Judge,
    letter: str,
    M: Expression,
    U: Expression,
    T: Expression,
    V: Expression,
    zeros: Array,
) -> None:
    Residual(judge, f"residual of {letter}", M, M - U @ (T @ V.H)).hold_both(U, V, zeros)


def _unitary(judge: Judge, Q: Expression, letter: str, rows: bool = False) -> None:
    name, size = f"orthogonality of {letter}", 2 * max(1, Q.shape[0])
    judge.orthonormal(name, Q, letter, size=size, threshold=_THRESHOLD, rows=rows)


def _below(T: Expression, from_corner: bool = False) -> Array:
    """The places below the diagonal, which ends in the bottom right corner if `from_corner`."""
    rows, columns = T.shape
    return np.tri(rows, columns, (columns - rows if from_corner else 0) - 1, dtype=bool)


def _height(T: Given) -> int:
    """The number of rows down to the last one that is not zero."""
    return int(np.flatnonzero(nonzero(T.block).any(axis=1)).max(initial=-1)) + 1


def _lead(S: Expression, q: int) -> int:
    """The column in which S12 and S22 start."""
    return max(S.shape[1] - S.shape[0] + q, 0)


def _outside_blocks(S: Expression, q: int, k: int) -> Array:
    lead, outside = _lead(S, q), _below(S, from_corner=True)
    outside[:, lead:] = np.tri(S.shape[0], S.shape[1] - lead, -q - 1, dtype=bool)
    outside[q + k :, :] = True
    return outside


def _check_claims(q: int | None, k: int | None, n: int, m: int, p: int) -> None:
    if q is None and k is not None:
        raise InputError("k is what B adds to the rank q of A. Give q as well.")
    for name, value in (("q", q), ("k", k)):
        if value is None:
            return
        most = min(n, m) if name == "q" else min(n - (q or 0), p)
        if not isinstance(value, int | np.integer) or not 0 <= value <= most:
            raise InputError(f"{name} is {shown(value)}. Give a whole number from 0 to {most}.")


def _check_ranks(
    judge: Judge, inputs: tuple[Matrix, Matrix], R: Given, S: Given, q: int, k: int | None
) -> None:
    """A rank above the exact one fails. A lower one stands or falls with the residuals."""
    n = R.shape[0]
    lower = np.broadcast_to(np.arange(n)[:, None] >= q, R.shape)
    judge.zeros("blocks of R", R, lower, "R")
    judge.zeros("blocks of S", S, _outside_blocks(S, q, n if k is None else k), "S")
    claims = [("q", q, "A", list(inputs[:1]), "R11", nonzero(R.block).diagonal()[:q])]
    if k is not None:
        pivots = nonzero(S.block)[q:, _lead(S, q) :].diagonal()[:k]
        claims.append(("q + k", q + k, "[A B]", list(inputs), "S22", pivots))
    for symbol, claimed, name, parts, block, diagonal in claims:
        judge.fact(f"rank of {name}", diagonal.all(), f"{block} has a zero on its diagonal")
        exact = compute(
            lambda arithmetic, A, *B: arithmetic.rank(A.beside(*B) if B else A),
            parts,
            over="exact",
            job="rank",
        )
        why = f"{symbol} is {claimed}, but the exact rank of {name} is {exact}"
        if judge.fact(f"rank of {name}", claimed <= exact, why) and claimed < exact:
            judge.note(f"{why}. The residuals say whether that is within rounding errors.")
