"""Which columns a fit is posed on."""

from dataclasses import replace

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._fits.blocks import independent_as_held, weighted_rows
from exactqr._fits.norm import Norm


def independent_columns(
    arithmetic: Arithmetic, A: Block, norm: Norm, in_order: bool
) -> tuple[int, ...]:
    """A basis of the range, as `qr` decides it. `in_order` asks for the earliest columns."""
    columns = _decided_columns(arithmetic, weighted_rows(arithmetic, norm, A), in_order)
    if arithmetic.kept_bits() is not None and len(independent_as_held(A[:, columns])) < len(
        columns
    ):
        # The tolerance is below the rounding errors, which passed for a column of their own.
        columns = independent_as_held(A)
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
