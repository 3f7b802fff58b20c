"""How far an answer is from the true one. It is shown for information, when that is affordable."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from exactqr._arithmetic.float_block import FloatBlock
from exactqr._errors import TooLarge, Undecided
from exactqr._limits import at_most
from exactqr._matrix.matrix import Matrix
from exactqr.verify._expression import Expression, Kept, given, identity
from exactqr.verify._figure import FLOATS, UNKNOWN, Bounds, Effort, Figure
from exactqr.verify._judge import Judge

#: The estimated seconds that an exact solution may take: before floats are tried, and after.
_AT_ONCE, _AT_MOST = 0.2, 10


def inform_forward_error(
    judge: Judge,
    answer: Expression,
    solve: Callable[[str], Matrix],
    formula: str,
    shortcut: Callable[[], Figure | None] = lambda: None,
) -> Bounds | None:
    """Show ‖answer − truth‖_F/‖truth‖_F, where the truth is solve(over)."""

    def against(over: str, seconds: float) -> Figure | None:
        with suppress(TooLarge, Undecided), at_most(seconds):
            truth = given(solve(over))
            return (answer - truth).frobenius() / truth.frobenius()
        return None

    digits = 8 + math.ceil(math.log10(judge.eps.denominator) - math.log10(judge.eps.numerator))
    figure = (
        against("exact", _AT_ONCE)
        or shortcut()
        or against("exact", _AT_MOST)
        or against(f"ball:{digits}", _AT_MOST)
    )
    if figure is None:
        judge.note("The forward error is left out: the true solution is too costly, or undecided.")
        return None
    return judge.inform("forward error", figure, formula)


def least_squares_error(A: Expression, b: Expression, x: Expression) -> Figure | None:
    """‖x − A⁺b‖/‖A⁺b‖ at the cost of a few products, if floats can prove that A has full rank.

    Take a guess S at R⁻¹, B = A S, δ = ‖I − BᴴB‖ < 1 and w = Bᴴ(b − A x). Then
    A⁺b − x = S (BᴴB)⁻¹ w, which is within ‖S‖‖w‖ δ/(1 − δ) of S w.
    """
    from scipy.linalg import get_lapack_funcs

    rows, columns = A.shape
    if not (rows >= columns > 0 and A.is_exact and b.is_exact and x.is_exact):
        return None
    middle = A.midpoint()[0]
    R = np.linalg.qr(middle.array, mode="r")
    guess, singular = get_lapack_funcs("trtri", (R,))(R)
    if singular or not np.isfinite(guess).all():
        return None
    S = given(FloatBlock(guess, -middle.exponent))
    B = Kept(A @ S)
    delta = (B.H @ B - identity(columns)).norm().bounds(FLOATS).high
    if delta > 0.1:
        return None
    w = Kept(B.H @ (b - A @ x))
    slack = S.frobenius() * w.frobenius() * (delta / (1 - delta))
    error, truth = (S @ w).frobenius(), (x + S @ w).frobenius()

    def bounds(effort: Effort) -> Bounds:
        try:
            low, high = (error - slack) / (truth + slack), (error + slack) / (truth - slack)
            return Bounds(low.bounds(effort).low, high.bounds(effort).high)
        except TooLarge:
            return UNKNOWN

    return Figure(bounds, error.seconds)
