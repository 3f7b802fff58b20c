"""Bounds on singular values from LAPACK's SVD, at the cost of a few products on BLAS.

This assumes IEEE doubles, and a BLAS that adds the terms of each entry in some order.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from flint import arb

from exactqr._arithmetic.block import Block
from exactqr._arithmetic.floats.block import FloatBlock, shifted
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.block import enclosed
from exactqr._arithmetic.precision import working_precision
from exactqr._kernels.arrays import Array, each, objects
from exactqr._limits import require

_U = 2.0**-53
#: Beside a matrix of norm about 1, this covers all that can underflow.
_TINY = 2.0**-400
#: A factor that covers the rounding errors made in computing a bound.
_SLACK = 1 + 2.0**-16
#: Vectors on this grid whose lengths multiply to less than 4 have an exact inner product.
_GRID = 2.0**25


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
        U, values, Vh = _svd(doubles, careful)
        V, identity = Vh.conj().T, np.eye(columns)
        alpha, beta = (_distance(X.conj().T, X, identity) for X in (U, V))
        scaled = U * values
        error = (_distance(doubles, V, scaled) + _U * _norm(scaled) + 2 * rounding) * _SLACK
    with working_precision(64):
        scale = arrays.power_of_two(exponent)
        if not alpha + beta + error < 0.1:
            balls = objects([arb(0, 1 + rounding) * 2 * scale] * columns)
        else:
            left, right, shift = arb(1, alpha), arb(1, beta), arb(0, error)
            balls = each(lambda value: (value * left + shift) / right * scale, values)
        return each(arb.abs_lower, balls), each(arb.abs_upper, balls), V


def to_doubles(values: Array) -> tuple[Array, int]:
    """Arb's midpoints as doubles of size at most about 1, and the exponent that was taken out."""
    with working_precision(64):
        largest = max(x.abs_upper() for x in values.flat)
        exponent = 0 if largest.is_zero() else math.ceil(arrays.log2(largest))
        scaled = values * objects([arrays.power_of_two(-exponent)])
        return scaled.astype(complex if arrays.has_complex(scaled) else float), exponent


def _svd(doubles: Array, careful: bool) -> Any:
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
        exponent, rounding = A.exponent + top, _TINY
    else:
        balls = enclosed(A, 64)
        doubles, exponent = to_doubles(balls)
        with working_precision(64):
            live = arrays.nonzero(balls)
            scaled = balls[live] * objects([arrays.power_of_two(-exponent)])
            errors = each(
                lambda x: float(x.abs_upper()), scaled - arrays.from_floats(doubles[live])
            )
        rounding = _norm(errors.astype(float))
    top = math.frexp(_norm(doubles))[1] if doubles.any() else 0
    return shifted(doubles, -top), exponent + top, math.ldexp(rounding, -top)


def _norm(array: Array) -> float:
    """An upper bound on the Frobenius norm."""
    return float(np.linalg.norm(array)) * _SLACK + _TINY


def _distance(X: Array, Y: Array, Z: Array) -> float:
    """An upper bound on ‖X Y − Z‖_F, if the rows of X and the columns of Y are no longer than 1."""
    x, y = (np.rint(factor * _GRID) / _GRID for factor in (X, Y))
    if not np.linalg.norm(x, axis=1).max() * np.linalg.norm(y, axis=0).max() < 3:
        return math.inf
    x_tail, y_tail = X - x, Y - y
    heads = x @ y - Z
    total = heads + (x @ y_tail + x_tail @ Y)
    tails = _norm(x) * _norm(y_tail) + _norm(x_tail) * _norm(Y)
    return (_norm(total) + 2 * _U * _norm(heads) + 3 * (len(Y) + 4) * _U * tails) * _SLACK
