"""A verdict on a complete orthogonal decomposition."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from exactqr._bounds.expression import Cached, Expression
from exactqr._bounds.figure import Effort, maximum
from exactqr._bounds.precise import nonzero
from exactqr._bounds.sizes import Sizes
from exactqr._bounds.span import Pseudoinverse, spans
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._problems.spaces.verify_rank import check_rank
from exactqr._verdict.allowance import growth_with_cutoff
from exactqr._verdict.judge import Judge, problem, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Entrywise, Standard
from exactqr._verdict.subspaces import middle_accuracy, subspace_accuracy
from exactqr._verdict.two_sided import Residual, lengths, worst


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
    error = A - U @ (R @ V.H)
    judge.residual("residual", error, A, size=max(m, n), formula="‖A − U R Vᴴ‖₁/‖A‖₁")
    judge.orthonormal("orthogonality of U", U, "U")
    judge.orthonormal("orthogonality of V", V, "V")
    check_rank(judge, "rank", A, order, f"The triangle in R has order {order}")
    size = growth_with_cutoff(m, n) if order < min(m, n) else None
    residual = Residual(judge, "residual", A, error, size)
    if not nonzero(V.block).diagonal().all():
        # After a pivoted QR, an RQ can swap two columns exactly, and lose the short one unseen.
        residual.hold_rows(U)
    else:
        residual.hold_both(U, V, outside if order == min(m, n) else None)
    # A line that U or V would excuse must still pass the check by entries.
    residual.material()
    residual.material(rows=True)
    judge.entrywise(lambda: _qr_then_rq(residual, U, R))
    _declare_digits(judge, A, U, R, V)
    return judge.report()


def _qr_then_rq(residual: Residual, U: Expression, R: Expression) -> Iterator[Entrywise]:
    """A QR errs by columns of A, and the RQ after it by rows of R, however rough V is.

    So entry (i, j) of UᴴE is held to max(‖aⱼ‖, ‖row i of R‖), and what U leaves of eⱼ to ‖aⱼ‖.
    """
    if 0 in residual.A.shape:
        return
    inside = Cached(U.H @ residual.error)
    outside = residual.error - U @ inside

    def columns(effort: Effort) -> Sizes:
        # Rounding in U spreads eps times a long eⱼ over all the rows.
        return residual.scales(effort, False).at_least(lengths(residual.errors(effort)))

    def by_entries(effort: Effort) -> Sizes:
        rows = lengths(R.sizes(effort), rows=True).T
        return inside.sizes(effort) / columns(effort).at_least(rows)

    def by_columns(effort: Effort) -> Sizes:
        return lengths(outside.sizes(effort)) / columns(effort)

    figures = []
    if 0 not in R.shape:
        figures.append(worst(by_entries, "row {} of R, column {} of A", inside.seconds))
    if U.shape[1] < U.shape[0]:
        figures.append(worst(by_columns, "column {1}", outside.seconds))
    formula = "|UᴴA − R Vᴴ|ᵢⱼ/max(‖aⱼ‖, ‖row i of R‖)"
    yield Entrywise("residual by entries", maximum(0, *figures), residual.size, formula)


def _declare_digits(
    judge: Judge, A: Expression, U: Expression, R: Expression, V: Expression
) -> None:
    """The first rank A columns of U lie in the range of A, and the rest at right angles to it."""
    inverse = Pseudoinverse(A)

    def declare(name: str, Q: Expression, M: Expression) -> None:
        span = cache(lambda: spans(M))

        def projected(guessing: bool) -> Expression:
            inside, rank = Cached(span()(guessing).columns.project(Q)), inverse.rank
            return inside[:, :rank].beside((Q - inside)[:, rank:])

        accuracy = subspace_accuracy(
            Q, projected, lambda: 0 < inverse.rank < M.shape[0], inverse.seconds + (M.H @ Q).seconds
        )
        judge.digits(name, accuracy)

    declare("U", U, A)
    if judge.is_roughly_orthonormal:
        judge.digits("R", middle_accuracy(A, U, R, V, lambda: np.arange(R.shape[1]) < inverse.rank))
    declare("V", V, A.H)
