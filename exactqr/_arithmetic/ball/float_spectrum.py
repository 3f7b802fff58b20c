"""Bounds on singular values from LAPACK's SVD, at the cost of a few products on BLAS."""

import math
from contextlib import suppress

import numpy as np
from flint import arb

from exactqr._arithmetic.block import Block
from exactqr._arithmetic.floats.block import FloatBlock, shifted
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.block import enclosed
from exactqr._arithmetic.precision import working_precision
from exactqr._kernels.arrays import Array, each, objects
from exactqr._kernels.head_tail import SLACK, TINY, U, frobenius_norm, residual_norm
from exactqr._limits import require


def rough_spectrum(A: Block, careful: bool = False) -> tuple[Array, Array, Array]:
    """Lower and upper bounds, descending, and the right singular vectors; for a tall A.

    Let A V = U S + E, with ‖UᴴU − I‖ ≤ α and ‖VᴴV − I‖ ≤ β. By Weyl's inequalities, each singular
    value of A V is within ‖E‖ of s·(1 ± α), and it is that of A times a factor in 1 ± β.
    If `careful`, QR iteration replaces divide and conquer, which neglects about 100 roundings.
    """
    rows, columns = A.shape
    require(
        f"Bounding the singular values of a {rows}×{columns} matrix",
        seconds=1e-9 * rows * columns * (columns + 100) * (3 if A.is_complex else 1) * 6**careful,
        memory=100 * rows * columns * (2 if A.is_complex else 1),
    )
    with np.errstate(under="ignore"):
        doubles, exponent, rounding = _in_doubles(A)
        left, values, Vh = _svd(doubles, careful)
        V, identity, scaled = Vh.conj().T, np.eye(columns), left * values
        alpha, beta = (residual_norm(X, X, identity) for X in (left, V))
        residual = residual_norm(doubles.conj().T, V, scaled)
        error = (residual + U * frobenius_norm(scaled) + 2 * rounding) * SLACK
    with working_precision(64):
        scale = arrays.power_of_two(exponent)
        if not alpha + beta + error < 0.1:
            balls = objects([arb(0, 1 + rounding) * 2 * scale] * columns)
        else:
            by_u, by_v, shift = arb(1, alpha), arb(1, beta), arb(0, error)
            balls = each(lambda value: (value * by_u + shift) / by_v * scale, values)
        return each(arb.abs_lower, balls), each(arb.abs_upper, balls), V


def to_doubles(values: Array) -> tuple[Array, int]:
    """Arb's midpoints as doubles of size at most about 1, and the exponent that was taken out."""
    with working_precision(64):
        largest = max(x.abs_upper() for x in values.flat)
        exponent = 0 if largest.is_zero() else math.ceil(arrays.log2(largest))
        scaled = values * objects([arrays.power_of_two(-exponent)])
        return scaled.astype(complex if arrays.has_complex(scaled) else float), exponent


def _svd(doubles: Array, careful: bool) -> tuple[Array, Array, Array]:
    if not careful:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.svd(doubles, full_matrices=False)
    from scipy import linalg

    return linalg.svd(doubles, full_matrices=False, lapack_driver="gesvd")


def _in_doubles(A: Block) -> tuple[Array, int, float]:
    """A/2^exponent rounded to a Frobenius norm below 1, the exponent, and the rounding's norm."""
    if isinstance(A, FloatBlock) and np.can_cast(A.array.dtype, complex):
        top = A.max_exponent or 0
        doubles = shifted(A.array.astype(complex if A.is_complex else float), -top)
        exponent, rounding = A.exponent + top, TINY
    else:
        balls = enclosed(A, 64)
        doubles, exponent = to_doubles(balls)
        with working_precision(64):
            live = arrays.nonzero(balls)
            scaled = balls[live] * objects([arrays.power_of_two(-exponent)])
            errors = each(
                lambda x: float(x.abs_upper()), scaled - arrays.from_floats(doubles[live])
            )
        rounding = frobenius_norm(errors.astype(float))
    top = math.frexp(frobenius_norm(doubles))[1] if doubles.any() else 0
    return shifted(doubles, -top), exponent + top, math.ldexp(rounding, -top)
