"""Bounds on singular values from LAPACK's SVD, at the cost of a few products on BLAS.

This assumes IEEE doubles, and a BLAS that adds the terms of each entry in some order.
"""

import math

import numpy as np
from flint import acb, arb

from exactqr._arithmetic.block import Block
from exactqr._arithmetic.float_block import FloatBlock, shifted
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.block import enclosed
from exactqr._arithmetic.precision import working_precision
from exactqr._arithmetic.split import Array, each, objects
from exactqr._limits import require

_U = 2.0**-53
#: Beside a matrix of norm about 1, this covers all that can underflow.
_TINY = 2.0**-400
#: A factor that covers the rounding errors made in computing a bound.
_SLACK = 1 + 2.0**-16
#: Vectors on this grid whose lengths multiply to less than 4 have an exact inner product.
_GRID = 2.0**25


def rough_spectrum(A: Block) -> tuple[Array, Array, Array]:
    """Lower and upper bounds, descending, and the right singular vectors; for a tall A.

    Let A V = U S + E, with ‖UᴴU − I‖ ≤ α and ‖VᴴV − I‖ ≤ β. By Weyl's inequalities, each singular
    value of A V is within ‖E‖ of s·(1 ± α), and it is that of A times a factor in 1 ± β.
    """
    rows, columns = A.shape
    require(
        f"Bounding the singular values of a {rows}×{columns} matrix",
        seconds=1e-9 * rows * columns * (columns + 100) * (3 if A.is_complex else 1),
        memory=100 * rows * columns * (2 if A.is_complex else 1),
    )
    with np.errstate(under="ignore"):
        doubles, exponent = _in_doubles(A)
        U, values, Vh = np.linalg.svd(doubles, full_matrices=False)
        V, identity = Vh.conj().T, np.eye(columns)
        alpha, beta = (_distance(X.conj().T, X, identity) for X in (U, V))
        # The last term is for the rounding of A to doubles, and of the product U S.
        error = _distance(doubles, V, U * values) + 4 * _U * _norm(doubles)
    with working_precision(64):
        scale = arrays.power_of_two(exponent)
        if not max(alpha, beta, error) < 0.1:
            balls = objects([arb(0, scale)] * columns)
        else:
            left, right, shift = arb(1, alpha), arb(1, beta), arb(0, error)
            balls = each(lambda value: (value * left + shift) / right * scale, values)
        return each(arb.abs_lower, balls), each(arb.abs_upper, balls), V


def to_doubles(values: Array) -> tuple[Array, int]:
    """The midpoints of Arb numbers as doubles of size at most about 1, and the exponent taken out."""
    with working_precision(64):
        largest = max(x.abs_upper() for x in values.flat)
        exponent = 0 if largest.is_zero() else math.ceil(arrays.log2(largest))
        scaled = values * objects([arrays.power_of_two(-exponent)])
        return scaled.astype(complex if acb in set(map(type, scaled.flat)) else float), exponent


def _in_doubles(A: Block) -> tuple[Array, int]:
    """A/2^exponent with a Frobenius norm below 1, each entry within 1.1 roundings; the exponent."""
    if isinstance(A, FloatBlock) and np.can_cast(A.array.dtype, complex):
        top = A.top or 0
        doubles = shifted(A.array.astype(complex if A.is_complex else float), -top)
        exponent = A.exponent + top
    else:
        doubles, exponent = to_doubles(enclosed(A, 64))
    top = math.frexp(_norm(doubles))[1]
    return shifted(doubles, -top), exponent + top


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
