"""What the verdicts on `lse` and `glm` share.

An answer is optimal if a gradient g is orthogonal to every direction z that the constraints
allow. Changes of relative size η in the data move gᴴz by up to about η·‖W z‖, for weights W that
each problem supplies. So max |gᴴz|/‖W z‖ measures the backward error. Without constraints, it is
the estimate of Karlson and Waldén. The directions are those of the data's exact rank: an answer
that is optimal only once rounding errors have raised that rank does not pass.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._bounds.expression import Expression, given
from exactqr._bounds.figure import FLOATS, UNKNOWN, Bounds, Effort, Figure, dyadic, maximum, minimum
from exactqr._bounds.span import Columns
from exactqr._kernels import binary


def columns(*parts: Expression) -> Iterator[tuple[Expression, ...]]:
    """The matching columns of these matrices: one problem for each right-hand side."""
    return (tuple(X[:, j : j + 1] for X in parts) for j in range(parts[0].shape[1]))


def worst(figures: Iterable[Figure]) -> Figure:
    """The largest figure of several problems, with the column that it belongs to."""
    figures = list(figures)
    if len(figures) == 1:
        return figures[0]
    return maximum(*(figure.at(f"column {j} of b") for j, figure in enumerate(figures)))


def times(X: Expression, mantissa: float, exponent: int) -> Expression:
    """X·mantissa·2^exponent"""
    return X @ given(FloatBlock(mantissa * np.eye(X.shape[1]), exponent))


def shift_to_one(norm: Bounds) -> int:
    """The power of two that brings a norm near 1."""
    return -round(binary.log2(norm.high)) if norm.high else 0


def is_zero(X: Expression) -> bool:
    return not X.frobenius().bounds(FLOATS).high


def largest_slope(
    gradient: Expression, parts: Sequence[tuple[Expression, Bounds]], guessing: bool, effort: Effort
) -> Bounds:
    """max |gradientᴴy|/‖W y‖, where W stacks each part times its weight.

    Each weight is rounded down to a float, which raises the maximum by at most the same factor.
    """
    blocks, stretch = [], Fraction(1)
    for X, weight in parts:
        if not 0 < weight.low <= weight.high < math.inf:
            return UNKNOWN
        exponent = math.floor(binary.log2(weight.low)) - 50
        mantissa = math.floor(weight.low / dyadic(1, exponent))
        stretch = max(stretch, weight.high / dyadic(mantissa, exponent))
        blocks.append(times(X, float(mantissa), exponent))
    W = Columns(blocks[0].above(blocks[1]), guessing)
    found = W.pinv_adjoint(gradient).frobenius().bounds(effort)
    return Bounds(found.low / stretch, found.high)


def above_two_norm(M: Expression) -> Figure:
    """An upper bound on ‖M‖₂ that takes no product."""
    return minimum(M.frobenius(), (M.norm() * M.T.norm()).sqrt())
