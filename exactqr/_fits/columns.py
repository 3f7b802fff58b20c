"""Fitting columns of a block in any arithmetic: which to fit by, the fit, and R from the fits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from exactqr._arithmetic.base import Arithmetic, Irrational, Specialisable
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.rank import column_profile
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._fits.blocks import (
    UNIT,
    Fitted,
    exact_column,
    integer_columns,
    weighted_rows,
)
from exactqr._fits.linear import ONE, ZERO, product
from exactqr._fits.norm import Norm
from exactqr._kernels.arrays import ComplexParts, filled, objects
from exactqr._limits import require
from exactqr._progress import track

if TYPE_CHECKING:
    from exactqr._arithmetic.ball.block import BallBlock


def independent_columns(
    arithmetic: Arithmetic, A: Block, norm: Norm, in_order: bool
) -> tuple[int, ...]:
    """A basis of the range, as `qr` decides it. `in_order` asks for the earliest columns."""
    columns = _decided_columns(arithmetic, weighted_rows(arithmetic, norm, A), in_order)
    if arithmetic.kept_bits and len(column_profile(A[:, columns].to_exact())) < len(columns):
        # The tolerance is below the rounding errors, which passed for a column of their own.
        columns = column_profile(A.to_exact())
        arithmetic.decisions[-1] = replace(arithmetic.decisions[-1], rank=len(columns))
    return columns


def _decided_columns(arithmetic: Arithmetic, A: Block, in_order: bool) -> tuple[int, ...]:
    if not arithmetic.tol:
        # Full rank is the usual case, and is far cheaper to prove than to orthogonalize.
        if arithmetic.rank(A) == A.shape[1]:
            return tuple(range(A.shape[1]))
        arithmetic.decisions.pop()
    found = arithmetic.orthogonalize(A) if in_order else arithmetic.row_compression(A)
    return tuple(sorted(found.perm[place] for place in found.pivots))


@Specialisable
def best_fit(arithmetic: Arithmetic, M: Block, b: Block, norm: Norm, settle: bool = True) -> Fitted:
    """The best fit of a real column by independent ones, in a norm other than the Euclidean.

    Of several, it is the one whose residual has the least Euclidean norm; without `settle`,
    it is any. The numbers held are fitted as they are, and each part is rounded once.
    """
    (columns, scales), (target, (scale,)) = integer_columns(M), integer_columns(b)
    fit = norm.fit(columns, target[:, 0], arithmetic.kept_bits)
    if settle:
        fit = norm.settled(columns, fit)
    shrink, square = scale / fit.scale**2, scale * fit.distance**2
    return Fitted(
        x=arithmetic.convert(exact_column(fit.x, shrink, UNIT / scales)),
        residual=arithmetic.convert(exact_column(fit.residual, shrink)),
        direction=arithmetic.convert(exact_column(fit.residual, 1 / (fit.length or UNIT) ** 2)),
        length=arithmetic.convert(exact_column(objects([ONE if square else ZERO]), square or UNIT)),
        dual=arithmetic.convert(exact_column(fit.dual, UNIT / fit.dual_scale**2)),
        unique=fit.unique,
        squares=(square, square),
        whole=fit,
    )


@best_fit.register("ball")
def _of_balls(
    arithmetic: Arithmetic, M: "BallBlock", b: "BallBlock", norm: Norm, settle: bool = True
) -> Fitted:
    try:
        return best_fit.plain(arithmetic, M, b, norm, settle)
    except Irrational:
        from exactqr._fits.boxes import enclosed_fit

        return enclosed_fit(M, b, norm)


@Specialisable
def fitted_triangle(
    arithmetic: Arithmetic,
    A: Block,
    Q: Block,
    fits: Sequence[Fitted],
    pivots: Sequence[int],
    norm: Norm,
) -> Block:
    """R in A = Q R, from each column's fit by the pivot columns before it.

    Each fitted part is put in the basis Q by least squares: stable however ill-conditioned A is.
    """
    rows, rank = Q.shape
    residuals = arithmetic.side_by_side(rows, [fit.residual for fit in fits])
    Z, S = arithmetic.triangularize(weighted_rows(arithmetic, norm, Q))
    projected = Z.H @ weighted_rows(arithmetic, norm, A - residuals)
    columns = []
    for j, fit in enumerate(fits):
        before = fit.x.shape[0]
        column = arithmetic.solve_upper(S[:before, :before], projected[:before, j : j + 1])
        columns.append(
            arithmetic.padded(column.above(fit.length) if j in pivots else column, rank, 1)
        )
    return arithmetic.side_by_side(rank, columns)


@fitted_triangle.register("exact")
def _by_recurrence(
    _: Arithmetic, A: Block, Q: Block, fits: Sequence[Fitted], pivots: Sequence[int], norm: Norm
) -> RootMatrix:
    """aⱼ = A x + rⱼ gives column j from the earlier ones. Rounding errors would grow by κ(A)."""
    wholes = [fit.whole for fit in fits if fit.whole is not None]
    rank, count = len(pivots), len(wholes)
    # The denominators of the fits multiply, so that entries have O(n²) bits.
    bits = sum(wholes[j].scale.bit_length() for j in pivots) / 3
    require(
        f"The exact {rank}×{count} factor R",
        seconds=rank * rank * count * 2e-9 * (bits / 64) ** 1.3,
        memory=rank * count * (100 + bits / 2),
        instead='Use over="ball:30" for proved digits, or over="float64"',
    )
    # Column j over denominators[j] holds the coordinates in the basis of the integer residuals.
    core, denominators = filled((rank, count), ZERO), filled(count, ONE)
    for j in track(range(count), "Forming R"):
        fit, earlier = wholes[j], list(pivots[: len(wholes[j].x)])
        weights, common = INTEGERS.clear(fit.x * (INTEGERS.unit / denominators[earlier]))
        column = product(core[: len(earlier), earlier], weights)
        if j in pivots:
            column = np.append(column, objects([common]))
        content = INTEGERS.content([common * fit.scale, *column])
        core[: len(column), j], denominators[j] = column / content, common * fit.scale / content
    left = objects([wholes[j].length ** 2 for j in pivots])
    scales = np.concatenate([objects([]), *(integer_columns(A[:, [j]])[1] for j in range(count))])
    return RootMatrix(INTEGERS, left, ComplexParts(core), scales / (denominators * denominators))
