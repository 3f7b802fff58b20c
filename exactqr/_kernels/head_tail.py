"""Products of doubles on BLAS, to about 79 bits, with a proved bound on the error.

Each factor is cut into a short head and a tail. The heads multiply without any rounding, and the
products with a tail are so small that the standard bound on their rounding errors is negligible.
This assumes IEEE doubles that round to nearest, and a BLAS that adds the terms of each entry in
some order, with or without fused operations (so neither Strassen's method nor 3M).
"""

from __future__ import annotations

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
    def of(high: Array, low: Array | None = None, radius: Array | None = None) -> HeadTail:
        """The columns of high + low ± radius, where `low` is at most a rounding error of `high`."""
        length = _lengths(high)
        # Adding and subtracting this number rounds to a multiple of the column's grid.
        rounder = np.ldexp(1.5, np.frexp(length)[1] + 52 - _HEAD_BITS)
        rounder = rounder * (1 + 1j) if high.dtype.kind == "c" else rounder
        head = high + rounder
        head -= rounder
        tail = high - head
        if low is not None:
            tail += low
        tail_length = _lengths(tail)
        if radius is None:
            radii = np.zeros_like(length), np.zeros(len(high))
        else:
            radii = _lengths(radius), radius.max(axis=1, initial=0)
        return HeadTail(head, tail, length + tail_length, tail_length, *radii)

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
    start, stop = (live[0], live[-1] + 1) if live.size else (0, 0)
    heads = x.head[start:stop].T @ y.head[start:stop]
    tails, term = np.zeros_like(heads), np.empty_like(heads)
    runs = [slice(first, min(first + _RUN, stop)) for first in range(start, stop, _RUN)]
    for run in runs:
        tails += np.matmul(x.head[run].T, y.tail[run], out=term)
        tails += np.matmul(x.tail[run].T, y_high[run], out=term)
    roundings = min(_RUN, stop - start) + 2 * len(runs) + 4
    gamma = roundings * U * (3 if heads.dtype.kind == "c" else 1)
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


def residual_norm(x: HeadTail, y: HeadTail, y_high: Array, Z: Array) -> float:
    """An upper bound on ‖xᵀy − Z‖_F."""
    high, low, radius = inner_products(x, y, y_high)
    # The difference is exact (Sterbenz) or far above `low`, so both sums err only relatively.
    high -= Z
    high += low
    return (frobenius_norm(high) + frobenius_norm(radius)) * SLACK


def frobenius_norm(matrix: Array) -> float:
    """An upper bound on it. Summing by columns keeps each sum short enough for `SLACK`."""
    return float(_lengths(_lengths(matrix)[:, None])[0])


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
