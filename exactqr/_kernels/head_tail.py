"""Products of doubles on BLAS, to about 79 bits, with a proved bound on the error.

Each factor is cut into a short head and a tail. The heads multiply without any rounding, and the
products with a tail are so small that the standard bound on their rounding errors is negligible.
This assumes IEEE doubles that round to nearest, and a BLAS that adds the terms of each entry in
some order, with or without fused operations (so neither Strassen's method nor 3M).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from exactqr._kernels import binary
from exactqr._kernels.arrays import Array

U = 2.0**-53
#: Added to each radius. Entries are scaled to about 1, so it covers all that can underflow.
TINY = 2.0**-400
#: A factor that covers the rounding errors made in computing a bound, in sums of up to 2³¹ terms.
SLACK = 1 + 2.0**-20
#: Heads are integer vectors of length about 2^26, so each partial sum of a product is below 2^53.
_HEAD_BITS = 26
#: Long inner products are summed in runs of this length, which keeps their error bound small.
_RUN = 256
#: A radius below this is too small to be worth a second bound.
_NEGLIGIBLE = U * U


class HeadTail(NamedTuple):
    """Columns as head + tail, with upper bounds on three Euclidean lengths of each.

    `widest` is the largest radius in each row.
    """

    head: Array
    tail: Array
    length: Array
    tail_length: Array
    radius_length: Array
    widest: Array

    @staticmethod
    def of(high: Array, low: Array, radius: Array) -> HeadTail:
        """The columns of high + low ± radius, where `low` is at most a rounding error of `high`."""
        length = _lengths(high)
        head, tail = _cut(high, length)
        tail += low
        tail_length = _lengths(tail)
        widest = radius.max(axis=1, initial=0)
        return HeadTail(head, tail, length + tail_length, tail_length, _lengths(radius), widest)

    def columns(self, chosen: slice) -> HeadTail:
        return self._replace(
            **{name: getattr(self, name)[..., chosen] for name in self._fields[:-1]}
        )

    def conj(self) -> HeadTail:
        return self._replace(head=self.head.conj(), tail=self.tail.conj())


def inner_products(x: HeadTail, y: HeadTail, y_high: Array) -> tuple[Array, Array, Array]:
    """xᵀy as high + low ± radius. `y_high` is the `high` that y was cut from."""
    # The rows of a triangular factor that are zero here need no arithmetic.
    live = np.flatnonzero(y_high.any(axis=1))
    rows = slice(live[0], live[-1] + 1) if live.size else slice(0)
    heads, tails, gamma = _products(*(M[rows] for M in (x.head, x.tail, y.head, y.tail, y_high)))
    # By Cauchy–Schwarz, the errors are within outer products of lengths.
    of_rows = np.stack([x.length, gamma * x.tail_length, x.radius_length], axis=1)
    whole = y.length + y.radius_length
    of_columns = np.stack([gamma * y.tail_length + y.radius_length, whole, whole]) * SLACK
    if x.widest.max(initial=0) < _NEGLIGIBLE:
        radius = of_rows @ of_columns
    else:
        # Lengths do not see that a wide row of x, such as a cancelled one, meets a tiny row of y.
        by_rows = x.widest @ np.abs(y_high) + _lengths(x.widest[:, None]) * y.radius_length
        radius = np.minimum(of_rows[:, 2:] * of_columns[2], by_rows * SLACK)
        radius += of_rows[:, :2] @ of_columns[:2]
    radius += TINY
    return *two_sum(heads, tails), radius


def residual_norm(X: Array, Y: Array, Z: Array) -> float:
    """An upper bound on ‖XᴴY − Z‖_F, for matrices of doubles."""
    y_head, y_tail = _cut(Y, _lengths(Y))
    x_head, x_tail = (y_head, y_tail) if X is Y else _cut(X, _lengths(X))
    residual, tails, gamma = _products(x_head.conj(), x_tail.conj(), y_head, y_tail, Y)
    # Z meets the heads first, so what rounds is no larger than the result and the tails together.
    residual -= Z
    residual += tails
    norm = frobenius_norm
    size = norm(x_head) * norm(y_tail) + norm(x_tail) * norm(Y)
    return (norm(residual) + (gamma + U) * size) * SLACK


def frobenius_norm(array: Array) -> float:
    """An upper bound on it."""
    flat = array.ravel("K")
    return math.sqrt(np.vdot(flat, flat).real) * (SLACK + 2 * U * flat.size) + TINY


def _cut(columns: Array, lengths: Array) -> tuple[Array, Array]:
    """Heads and tails that add up exactly to columns of at most these lengths."""
    # Adding and subtracting this number rounds to a multiple of the column's grid.
    rounder = np.ldexp(1.5, np.frexp(lengths)[1] + 52 - _HEAD_BITS)
    rounder = rounder * (1 + 1j) if columns.dtype.kind == "c" else rounder
    head = columns + rounder
    head -= rounder
    return head, columns - head


def _products(
    x_head: Array, x_tail: Array, y_head: Array, y_tail: Array, y: Array
) -> tuple[Array, Array, float]:
    """x_headᵀy_head exactly; the rest of xᵀy, to within γ·(|x_head|ᵀ|y_tail| + |x_tail|ᵀ|y|); γ."""
    heads = x_head.T @ y_head
    tails, term = np.zeros_like(heads), np.empty_like(heads)
    runs = [slice(first, first + _RUN) for first in range(0, len(y), _RUN)]
    for run in runs:
        tails += np.matmul(x_head[run].T, y_tail[run], out=term)
        tails += np.matmul(x_tail[run].T, y[run], out=term)
    roundings = min(_RUN, len(y)) + 2 * len(runs) + 4
    return heads, tails, roundings * U * (3 if heads.dtype.kind == "c" else 1)


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum and its exact error (Knuth)."""
    total = a + b
    from_b = total - a
    error = total - from_b
    np.subtract(a, error, out=error)
    error += np.subtract(b, from_b, out=from_b)
    return total, error


def _lengths(columns: Array) -> Array:
    squares = sum(np.einsum("ij,ij->j", p, p) for p in binary.into_parts(columns).parts)
    return np.sqrt(squares) * SLACK + TINY
