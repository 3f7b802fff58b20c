"""Constrained least squares on small integers, which are never converted.

Turning each entry into a FLINT number costs several times what the solve does. So the optimality
conditions are formed in doubles, where no sum can round, and only they go to FLINT.
"""

import numpy as np
from flint import fmpq, fmpz_mat

from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.cost import require_solve
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._kernels.arrays import Array, ComplexParts, filled, from_flint, longest
from exactqr._kernels.residues import short_product


def fit_small_integers(*blocks: Block) -> tuple[Block, Block, Block] | None:
    """x, b − A x and the multipliers for A, b, B and d; None for other data or a deficient rank.

    An answer proves that B has independent rows, and [A; B] independent columns.
    """
    arrays = [array for array in map(_small_integers, blocks) if array is not None]
    if len(arrays) < len(blocks):
        return None
    A, b, B, d = arrays
    (m, n), p = A.shape, len(B)
    if not p <= n <= m + p:
        return None
    square = np.block([[A.T @ A, B.T], [B, np.zeros((p, p))]])
    require_solve(n + p, b.shape[1], int(np.abs(square).max()).bit_length())
    try:
        solution = _to_flint(square).solve(_to_flint(np.vstack([A.T @ b, d])))
    except ZeroDivisionError:
        return None
    numerators, denominator = solution.numer_denom()
    both = from_flint(numerators)
    fitted = short_product(A, both[:n])
    if fitted is None:
        return None
    residual = from_flint(_to_flint(b) * denominator) - fitted

    def divided(integers: Array) -> Block:
        rows, columns = integers.shape
        right = filled(columns, fmpq(1, denominator * denominator))
        return RootMatrix(INTEGERS, filled(rows, INTEGERS.unit), ComplexParts(integers), right)

    return divided(both[:n]), divided(residual), divided(both[n:])


def _small_integers(block: Block) -> Array | None:
    """The entries, if they are integers and no inner product of such columns can reach 2⁵³."""
    if block.is_complex or 0 in block.shape:
        return None
    most_bits = (53 - block.shape[0].bit_length()) // 2
    if isinstance(block, FloatBlock):
        fits = not block.exponent and (block.max_exponent or 0) <= most_bits
        is_whole = np.array_equal(np.rint(block.array), block.array)
        return block.array.astype(float) if fits and is_whole else None
    if not isinstance(block, RootMatrix) or block.needs != "exact":
        return None
    is_scaled = (np.r_[block.left, block.right] != INTEGERS.unit).any()
    if is_scaled or longest(block.core.re) > most_bits:
        return None
    return np.fromiter(map(int, block.core.re.flat), np.int64).reshape(block.shape).astype(float)


def _to_flint(integers: Array) -> fmpz_mat:
    return fmpz_mat(integers.astype(np.int64).tolist())
