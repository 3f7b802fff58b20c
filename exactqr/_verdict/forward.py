"""How far an answer is from the true one. It is shown for information, when that is affordable."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from exactqr._arithmetic.block import Block
from exactqr._bounds.expression import Cached, Expression, given, identity
from exactqr._bounds.figure import FLOATS, Bounds, EffortTooLow, Figure, maximum, minimum
from exactqr._bounds.gram import GramDefect
from exactqr._bounds.span import inverse_triangle
from exactqr._errors import TooLarge, Undecided
from exactqr._kernels import binary
from exactqr._limits import at_most
from exactqr._matrix.matrix import Matrix
from exactqr._verdict.judge import Judge

#: The estimated seconds that one step toward the true solution may take, exactly and in balls.
_EXACT_SECONDS, _BALL_SECONDS = 2, 10
_ANGLE_SECONDS = 1
#: With no more entries than this, the exact solution is as quick as any shortcut.
_SMALL = 400


def inform_forward_error(
    judge: Judge,
    answer: Expression,
    solve: Callable[[str], Matrix | Block],
    formula: str,
    shortcut: Callable[[], Figure | None] = lambda: None,
) -> Bounds | None:
    """Show ‖answer − truth‖_F/‖truth‖_F, where the truth is solve(over).

    `shortcut` may give the same figure more cheaply. It is enough if it fixes two digits.
    """
    if not judge.is_informing:
        return None
    digits = 8 + math.ceil(-binary.log2(judge.eps) * math.log10(2))

    def against(over: str, seconds: float) -> Figure:
        with at_most(seconds):
            truth = given(solve(over))
        return (answer - truth).frobenius() / truth.frobenius()

    best = None
    for route in (
        shortcut,
        lambda: against("exact", _EXACT_SECONDS),
        lambda: against(f"ball:{digits}", _BALL_SECONDS),
    ):
        with suppress(TooLarge, Undecided):
            if (figure := route()) is not None:
                best = judge.inform("forward error", figure, formula)
                if route is not shortcut or best.agree_to(2):
                    break
    if best is None:
        judge.note("The forward error is left out: the true solution is too costly, or undecided.")
    return best


def least_squares_error(A: Expression, b: Expression, x: Expression) -> Figure | None:
    """‖x − A⁺b‖/‖A⁺b‖ at the cost of a few products, if floats can prove that A has full rank.

    For a tall A = Q R, take a guess S at R⁻¹, B = A S, δ = ‖I − BᴴB‖ < 1 and w = Bᴴ(b − A x).
    Then A⁺b = x + S (BᴴB)⁻¹w, which is within ‖S‖‖w‖ δ/(1 − δ) of x + S w.

    For a wide A, make S and B from Aᴴ, and let c = Sᴴb and w = c − BᴴB c.
    Then A⁺b = B c + B (BᴴB)⁻¹w, which is within ‖B‖‖w‖ δ/(1 − δ) of B (c + w).
    """
    rows, columns = A.shape
    if rows * columns <= _SMALL or not (A.is_exact and b.is_exact and x.is_exact):
        return None
    tall = A if rows >= columns else A.H
    try:
        S = inverse_triangle(tall)
    except EffortTooLow:
        return None
    B = Cached(tall @ S)
    delta = GramDefect(B).norm().bounds(FLOATS).high
    if delta > 0.1:
        return None
    if rows >= columns:
        w = Cached(B.H @ (b - A @ x))
        step, stretch = Cached(S @ w), S.frobenius()
    else:
        c = Cached(S.H @ b)
        w = Cached(c - B.H @ (B @ c))
        step, stretch = Cached(B @ (c + w) - x), Figure.of(1 + delta)
    slack = stretch * w.frobenius() * (delta / (1 - delta))
    error, truth = step.frobenius(), (x + step).frobenius()

    def bounds(error: Bounds, truth: Bounds, slack: Bounds) -> Bounds:
        low, high = (error - slack) / (truth + slack), (error + slack) / (truth - slack)
        return Bounds(low.low, high.high)

    return Figure.combined(bounds, error, truth, slack)


def inform_angle(
    judge: Judge, found: Sequence[Expression], truth: Callable[[], Sequence[Matrix]], between: str
) -> None:
    """Add the figure "subspace angle". `truth` gives an orthonormal basis for each of `found`."""
    if not judge.is_informing:
        return
    try:
        with at_most(_ANGLE_SECONDS):
            bases = truth() if found else ()
    except (TooLarge, Undecided):
        judge.note("The subspace angle is left out: the true subspaces are too costly.")
        return
    sines = []
    for columns, basis in zip(found, map(given, bases), strict=True):
        outside = (columns - basis @ (basis.H @ columns)).frobenius()
        defect = (columns.H @ columns - identity(columns.shape[1])).norm()
        sines.append(minimum(1, outside / (Figure.of(1) - defect).sqrt()))
    formula = f"a bound on the sine of the largest angle between {between}"
    judge.inform("subspace angle", maximum(0, *sines), formula)
