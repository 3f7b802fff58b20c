"""R in A = Q R, once each column of A has been fitted by the independent ones before it."""

from collections.abc import Sequence

import numpy as np

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._fits.blocks import Fitted, integer_columns, side_by_side, weighted_rows
from exactqr._fits.linear import ONE, ZERO, product
from exactqr._fits.norm import Norm
from exactqr._kernels.arrays import ComplexParts, filled, objects
from exactqr._limits import require
from exactqr._progress import track


def by_projection(
    arithmetic: Arithmetic,
    A: Block,
    Q: Block,
    fits: Sequence[Fitted],
    pivots: Sequence[int],
    norm: Norm,
) -> Block:
    """Each fitted part in the basis Q, by least squares: stable however ill-conditioned A is."""
    rows, rank = Q.shape
    residuals = side_by_side(arithmetic, rows, [fit.residual for fit in fits])
    Z, S = arithmetic.triangularize(weighted_rows(arithmetic, norm, Q))
    projected = Z.H @ weighted_rows(arithmetic, norm, A - residuals)
    columns = []
    for j, fit in enumerate(fits):
        before = fit.x.shape[0]
        column = arithmetic.solve_upper(S[:before, :before], projected[:before, j : j + 1])
        columns.append(
            arithmetic.padded(column.above(fit.length) if j in pivots else column, rank, 1)
        )
    return side_by_side(arithmetic, rank, columns)


def by_recurrence(A: RootMatrix, fits: Sequence[Fitted], pivots: Sequence[int]) -> RootMatrix:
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
