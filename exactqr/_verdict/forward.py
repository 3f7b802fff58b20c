"""How far an answer is from the true one. It is shown for information, when that is affordable."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from exactqr._arithmetic.block import Block
from exactqr._bounds.expression import Expression, given, identity
from exactqr._bounds.figure import Bounds, Figure, maximum, minimum
from exactqr._errors import TooLarge, Undecided
from exactqr._kernels import binary
from exactqr._limits import at_most
from exactqr._matrix.matrix import Matrix
from exactqr._verdict.judge import Judge

#: The estimated seconds that one step toward the true solution may take, exactly and in balls.
_EXACT_SECONDS, _BALL_SECONDS = 2, 10
_ANGLE_SECONDS = 1


def inform_forward_error(
    judge: Judge,
    answer: Expression,
    solve: Callable[[str], Matrix | Block],
    formula: str,
) -> Bounds | None:
    """Show ‖answer − truth‖_F/‖truth‖_F, where the truth is solve(over)."""
    if not judge.is_informing:
        return None
    digits = 8 + math.ceil(-binary.log2(judge.eps) * math.log10(2))

    for over, seconds in (("exact", _EXACT_SECONDS), (f"ball:{digits}", _BALL_SECONDS)):
        with suppress(TooLarge, Undecided):
            with at_most(seconds):
                truth = given(solve(over))
            figure = (answer - truth).frobenius() / truth.frobenius()
            return judge.inform("forward error", figure, formula)
    judge.note("The forward error is left out: the true solution is too costly, or undecided.")
    return None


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
