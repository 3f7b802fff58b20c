"""Proved lower bounds on the correct digits of a matrix, or of the subspace that it spans."""

import math
from fractions import Fraction

from exactqr._bounds.expression import Expression, given, identity
from exactqr._bounds.figure import Bounds, Effort, Figure, greatest
from exactqr._bounds.settle import settle
from exactqr._errors import InputError
from exactqr._kernels import binary
from exactqr._matrix.matrix import Matrix


def correct_digits(found: Matrix, true: Matrix, kind: str, eps: Fraction) -> float | None:
    """−log₁₀ of the error, rounded down to a tenth; None if the two cannot be compared.

    `eps` is the size of error to expect, which only sets the precision to start from.
    """
    if found._block.shape != true._block.shape:
        return None
    if found._over in ("exact", "symbolic") and found == true:
        return math.inf
    try:
        operands = given(found), given(true)
    except InputError:  # there are symbols, and so no sizes
        return None
    error = _angle(*operands) if kind == "span" else _worst_column(*operands)
    high = settle(error, Fraction(0), eps, digits=2)[0].high
    if not 0 < high < 1:
        return 0.0 if high else math.inf
    return max(0, math.floor(-10 * math.log10(2) * binary.log2(high) - 1e-6)) / 10


def _worst_column(found: Expression, true: Expression) -> Figure:
    """The largest relative error of a column. One that may be zero is held to the longest."""
    error = found - true

    def bounds(effort: Effort) -> Bounds:
        errors, norms = (x.column_norms(effort, 2) for x in (error, true))
        longest = greatest(norms)
        return greatest(e / (x if x.low else longest) for e, x in zip(errors, norms, strict=True))

    return Figure(bounds, error.seconds)


def _angle(found: Expression, true: Expression) -> Figure:
    """A bound on the sine of the largest angle between the spans. Only `true` is orthonormal."""
    outside = (found - true @ (true.H @ found)).frobenius()
    defect = (found.H @ found - identity(found.shape[1])).norm()
    return outside / (Figure.of(1) - defect).sqrt()
