"""Computed factors of QᴴA = R and QᴴB V = S beside the true ones, signs and phases aside."""

from functools import cache

import numpy as np

from exactqr._bounds.expression import Cached, Expression, Given
from exactqr._bounds.figure import Effort
from exactqr._bounds.span import independent_columns
from exactqr._problems.qr.accuracy import qr_accuracy
from exactqr._problems.qr.orthonormalized import orthonormalized
from exactqr._verdict.digits import Accuracy, Truth

_BACK = slice(None, None, -1)


def gqr_accuracy(
    A: Given, B: Given, Q: Given, R: Given, V: Given, S: Given
) -> tuple[Accuracy, Accuracy, Accuracy, Accuracy]:
    """Of each column of Q, R, V and S.

    Column p − n + i of V and of S is unique if the first i + 1 columns of Q are, and the rows of
    QᴴB from i on are independent, which is to say that [B A[:, :i]] has rank n.
    """
    (n, p), seconds = B.shape, 30 * (S - Q.H @ B @ V).seconds

    @cache
    def unique_rows() -> tuple[int, range]:
        """How many columns of A are independent from the start, and those i."""
        count = sum(j == pivot for j, pivot in enumerate(independent_columns(A)))
        pivots = independent_columns(B.beside(A[:, :count]))
        first = max(pivots[-1] + 1 - p, 0) if pivots and len(pivots) == n else n
        return count, range(first, n if count >= n - 1 else count)

    @cache
    def truth(effort: Effort) -> tuple[Expression, Expression]:
        count, rows = unique_rows()
        if not rows:
            return V, S
        true_Q = orthonormalized(A[:, :count].beside(Q[:, count:]), Q, effort)
        C, start = Cached(true_Q.H @ B), p - n + rows.start
        last = orthonormalized(C[rows.start :, :].H[:, _BACK], V[:, start:][:, _BACK], effort)
        last = Cached(last[:, _BACK])
        return V[:, :start].beside(last), S[:, :start].beside(C @ last)

    def accuracy(index: int, part: Given) -> Accuracy:
        found = Truth(part, lambda effort: (Cached(truth(effort)[index] - part), effort), seconds)
        return found.columns(lambda: np.isin(np.arange(p) - p + n, unique_rows()[1]), nonzero=True)

    return *qr_accuracy(A, Q, R), accuracy(0, V), accuracy(1, S)
