"""Unitary factors beside the true ones, of which the problem may determine only some subspaces."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from exactqr._bounds.expression import Cached, Expression, given, identity
from exactqr._bounds.figure import Effort, Figure, maximum, minimum
from exactqr._bounds.gram import GramDefect
from exactqr._bounds.sizes import Sizes
from exactqr._errors import TooLarge, Undecided
from exactqr._kernels.arrays import Array
from exactqr._limits import at_most
from exactqr._matrix.matrix import Matrix
from exactqr._verdict.digits import Accuracy, Errors, Truth
from exactqr._verdict.judge import Judge

_ANGLE_SECONDS = 1


def subspace_accuracy(
    Q: Expression,
    projected: Callable[[bool], Expression],
    determined: Callable[[], Array | bool],
    seconds: float,
) -> Accuracy:
    """The distance of each column from the nearest unit vector in its true subspace.

    projected(guessing) has each column of Q projected on that subspace; see `Truth.by_formula`.
    """
    truth = Truth.by_formula(Q, lambda guessing: projected(guessing) - Q, seconds)

    @cache
    def errors(effort: Effort) -> Errors:
        if not np.any(determined()):
            zeros = Sizes.powers(np.zeros((1, Q.shape[1])))
            return Errors(zeros, zeros, False)
        outside, inside, spent = truth.at(effort)
        defect = GramDefect(Cached(inside)).masked(np.eye(Q.shape[1], dtype=bool))
        across, length, along = (
            Sizes.of(x.column_norms(spent, 2)) for x in (outside, inside, defect)
        )
        along /= length + Sizes.powers(0)
        square = across * across + along * along
        return Errors(Sizes(square.low / 2, square.high / 2), Sizes.powers(0), determined())

    return Accuracy(errors, seconds)


def middle_accuracy(
    A: Expression, U: Expression, T: Expression, V: Expression, determined: Callable[[], Array]
) -> Accuracy:
    """Each column of T beside that of UᴴA V, where the problem leaves U and V a choice."""
    correction = U.H @ (A @ V) - T
    truth = Truth.by_formula(T, lambda _: correction, correction.seconds)
    return truth.columns(determined, nonzero=True)


def side_by_side(parts: Sequence[Accuracy]) -> Accuracy:
    """The columns of several factors, as those of one."""

    def errors(effort: Effort) -> Errors:
        found = [part.errors(effort) for part in parts]
        relative = [each.absolute / each.scale for each in found]
        marks = [
            np.broadcast_to(each.determined, x.low.shape)
            for each, x in zip(found, relative, strict=True)
        ]
        joined = Sizes(np.hstack([x.low for x in relative]), np.hstack([x.high for x in relative]))
        return Errors(joined, Sizes.powers(0), np.hstack(marks))

    return Accuracy(errors, math.fsum(part.seconds for part in parts))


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
