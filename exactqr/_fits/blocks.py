"""From blocks to the integer columns that the solvers take, and back."""

from contextlib import suppress
from typing import NamedTuple

from flint import arb, fmpq

from exactqr._arithmetic.base import Arithmetic, Irrational
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix, diagonal
from exactqr._errors import InputError
from exactqr._fits.norm import Fit, Norm
from exactqr._kernels.arrays import Array, ComplexParts, each, filled, objects
from exactqr._kernels.binary import binary_value

UNIT = fmpq(1)
_PANEL = 16
_IRRATIONAL = (
    "An exact fit in l1 or l∞ needs rational entries, and some are irrational. Use "
    'over="mp:50", or over="ball:30", which proves its digits unless a tie occurs.'
)


class Fitted(NamedTuple):
    """b = M x + residual, where residual = length·direction is as short as can be.

    `dual` proves that: see `Fit`. `squares` are a lower and an upper bound on length².
    `whole` is the fit of the integer columns that `integer_columns` gives, if there was one.
    """

    x: Block
    residual: Block
    direction: Block
    length: Block
    dual: Block
    unique: bool | None
    squares: tuple[fmpq, fmpq]
    whole: Fit | None = None


def integer_columns(block: Block) -> tuple[Array, Array]:
    """Integers C and rationals s with block = C·diag(√s), the same for any cut of the columns."""
    try:
        A = block.to_exact()
    except InputError:
        raise Irrational(_IRRATIONAL) from None
    if (A.left == UNIT).all():
        return A.core.re, A.right
    roots = [INTEGERS.sqrt(ratio) for ratio in A.left / A.left[0]]
    if all(root is not None for root in roots):
        factors, denominator = INTEGERS.clear(objects(roots))
        return A.core.re * factors[:, None], A.right * (A.left[0] / denominator**2)
    if (values := A.rationals()) is None:
        raise Irrational(_IRRATIONAL)
    A = RootMatrix.of_fractions(INTEGERS, values)
    return A.core.re, A.right


def exact_column(integers: Array, square: fmpq, left: Array | None = None) -> RootMatrix:
    """diag(√left)·integers·√square."""
    left = filled(len(integers), UNIT) if left is None else left
    return RootMatrix(INTEGERS, left, ComplexParts(integers[:, None]), objects([square]))


def weighted_rows(arithmetic: Arithmetic, norm: Norm, A: Block, power: int = 1) -> Block:
    """diag(weights)^power·A, a few rows at a time, so that memory stays linear in the rows."""
    if norm.weights is None or 0 in A.shape:
        return A
    squares = each(lambda weight: fmpq(weight, norm.weight_scale) ** (2 * power), norm.weights)
    cuts = [slice(start, start + _PANEL) for start in range(0, len(squares), _PANEL)]
    panels = [(arithmetic.convert(diagonal(squares[cut])) @ A[cut, :]).T for cut in cuts]
    return arithmetic.side_by_side(A.shape[1], panels).T


def rational_columns(block: Block, norm: Norm, bits: int = 256) -> tuple[Array, Array, fmpq]:
    """Integers C, rationals s and δ: each column of diag(weights)·block is within δ of C·diag(s).

    δ is in l1, and so in every lp. It is zero unless entries are irrational or have radii.
    """
    with suppress(Irrational):
        core, squares = integer_columns(block)
        scales = objects([INTEGERS.sqrt(square) for square in squares])
        if all(scale is not None for scale in scales):
            return norm.weighted(core), scales / norm.weight_scale, fmpq(0)
    balls = objects(block.enclosure(bits).entries(), block.shape)
    centres, radii = (
        each(lambda x: binary_value(*map(int, x.man_exp())), each(part, balls))
        for part in (arb.mid, arb.rad)
    )
    core, scales, _ = rational_columns(
        RootMatrix.of_fractions(INTEGERS, ComplexParts(centres)), norm
    )
    return core, scales, max(norm.weighted(radii).sum(axis=0), default=fmpq(0)) / norm.weight_scale
