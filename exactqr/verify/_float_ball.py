"""Matrices in twice double precision with proved error bounds, whose products run on BLAS.

Each factor is cut into a short head and a tail. The heads multiply without any rounding, and the
products with a tail are so small that the standard bound on their rounding errors is negligible.
This assumes IEEE doubles, and a BLAS that adds the terms of each entry in some order (no Strassen).
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from exactqr._arithmetic import binary
from exactqr._arithmetic.block import Block, Index, take
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.float_block import FloatBlock
from exactqr._arithmetic.split import Array, Split
from exactqr.verify._figure import ZERO, Blurred, Bounds, dyadic

_U = 2.0**-53
#: Added to each radius. Columns are scaled to about 1, so it covers all that can underflow.
_TINY = 2.0**-400
#: A factor that covers the rounding errors made in computing a radius.
_SLACK = 1 + 2.0**-20
#: An exponent below half of this marks a column as exactly zero, whatever its arrays hold.
_VOID = -(1 << 40)
#: Heads are integer vectors of length about 2^26, so each partial sum of a product is below 2^53.
_HEAD_BITS = 26
#: Long inner products are summed in runs of this length, which keeps their error bound small.
_RUN = 256
_EXACT_BITS = 120


class _Cut(NamedTuple):
    """Columns as head + tail, with upper bounds on three Euclidean lengths of each."""

    head: Array
    tail: Array
    length: Array
    tail_length: Array
    radius_length: Array


class FloatBall:
    """|true − (high + low)·2^exponents| ≤ radius·2^exponents, with one exponent for each column.

    `low` is at most a rounding error of `high`. It and `radius` may be broadcast views.
    """

    def __init__(self, high: Array, low: Any, radius: Any, exponents: Array) -> None:
        self.high = high
        self.low = np.broadcast_to(low, high.shape)
        self.radius = np.broadcast_to(radius, high.shape)
        self.exponents = np.maximum(exponents, _VOID)

    @staticmethod
    def of(block: Block) -> FloatBall:
        if isinstance(block, FloatBlock):
            return _from_floats(block)
        return _from_exact(block.to_exact())

    @property
    def T(self) -> FloatBall:
        turned = FloatBall(
            self.high.T, self.low.T, self.radius.T, np.zeros(len(self.high), np.int64)
        )
        return turned._rescaled(self.exponents)

    def conj(self) -> FloatBall:
        return FloatBall(self.high.conj(), self.low.conj(), self.radius, self.exponents)

    def __getitem__(self, key: tuple[Index, Index]) -> FloatBall:
        high, low, radius = (take(part, *key) for part in (self.high, self.low, self.radius))
        return FloatBall(high, low, radius, take(self.exponents[None], slice(None), key[1])[0])

    def masked(self, keep: Array) -> FloatBall:
        high, low, radius = (part * keep for part in (self.high, self.low, self.radius))
        return FloatBall(high, low, radius, np.where(keep.any(axis=0), self.exponents, _VOID))

    def beside(self, other: FloatBall) -> FloatBall:
        fields = ((x.high, x.low, x.radius, x.exponents) for x in (self, other))
        return FloatBall(*map(np.hstack, zip(*fields, strict=True)))

    def __neg__(self) -> FloatBall:
        return FloatBall(-self.high, -self.low, self.radius, self.exponents)

    def __add__(self, other: FloatBall) -> FloatBall:
        exponents = np.maximum(self.exponents, other.exponents)
        mine, theirs = (_shifted(np.ones(1), x.exponents - exponents) for x in (self, other))
        first, second = self.high * mine, other.high * theirs
        high, low = _two_sum(first, second)
        low += self.low * mine + other.low * theirs
        radius = (np.abs(first) + np.abs(second)) * (8 * _U * _U)
        radius += self.radius * mine + other.radius * theirs
        return FloatBall(*_two_sum(high, low), radius * _SLACK + _TINY, exponents)

    def __matmul__(self, other: FloatBall) -> FloatBall:
        inner_exponents, x = self._rows
        other = other._rescaled(inner_exponents)
        y = other._cut()
        # The rows of a triangular factor that are zero here need no arithmetic.
        live = np.flatnonzero(other.high.any(axis=1))
        start, stop = (live[0], live[-1] + 1) if live.size else (0, 0)
        heads = x.head[start:stop].T @ y.head[start:stop]
        tails = np.zeros_like(heads)
        runs = [slice(first, min(first + _RUN, stop)) for first in range(start, stop, _RUN)]
        for run in runs:
            tails += x.head[run].T @ y.tail[run]
            tails += x.tail[run].T @ other.high[run]
        roundings = min(_RUN, stop - start) + 2 * len(runs) + 4
        gamma = roundings * _U * (3 if heads.dtype.kind == "c" else 1)
        # By Cauchy–Schwarz, the errors are within two outer products of lengths.
        of_rows = np.stack([x.length, gamma * x.tail_length + x.radius_length], axis=1)
        of_columns = np.stack([gamma * y.tail_length + y.radius_length, y.length + y.radius_length])
        radius = of_rows @ (of_columns * _SLACK)
        radius += _TINY
        return FloatBall(*_two_sum(heads, tails), radius, other.exponents)

    def fine_product(self, other: FloatBall) -> FloatBall:
        """self @ other with the tails cut again: seven BLAS products in place of three."""
        inner_exponents, head, tail = self._row_pieces
        other = other._rescaled(inner_exponents)
        other_head, other_tail = other._pieces(other._cut().head)
        heads = FloatBall(head.high @ other_head.high, 0.0, 0.0, other.exponents)
        return heads + (head @ other_tail + tail @ other)

    def _pieces(self, head: Array) -> tuple[FloatBall, FloatBall]:
        tail = FloatBall(*_two_sum(self.high - head, self.low), self.radius, self.exponents)
        return FloatBall(head, 0.0, 0.0, self.exponents), tail

    @cached_property
    def _row_pieces(self) -> tuple[Array, FloatBall, FloatBall]:
        scaled = self._rescaled(np.zeros(len(self.high), np.int64))
        bare = FloatBall(scaled.high, scaled.low, scaled.radius, np.zeros_like(scaled.exponents))
        return scaled.exponents, *bare._pieces(_cut(bare.high.T, bare.low.T, bare.radius.T).head.T)

    def inverse(self) -> FloatBall:
        """For a guess Y and E = I − Y·self, the inverse is Y + E Y + E²(I − E)⁻¹Y."""
        middle, order = self.midpoint()[0], len(self.high)
        try:
            guess = np.linalg.inv(middle.array)
        except np.linalg.LinAlgError:
            raise Blurred from None
        if not np.isfinite(guess).all():
            raise Blurred
        Y = FloatBall.of(FloatBlock(guess, -middle.exponent))
        E = FloatBall.of(FloatBlock(np.eye(order))) + -Y.fine_product(self)
        size = max((norm.high for norm, _ in E.column_norms(1, 0)), default=0)
        if size > 0.25:
            raise Blurred
        rest = 2 * float(size) ** 2 * np.abs(Y.high).sum(axis=0) + _TINY
        return FloatBall(Y.high, 0.0, rest, Y.exponents) + E @ Y

    def midpoint(self) -> tuple[FloatBlock, FloatBlock]:
        """Two matrices whose sum is near the value, as a start for guesses. Nothing is proved."""
        scaled = self._rescaled(np.zeros(len(self.high), np.int64))
        top = int(scaled.exponents.max(initial=_VOID))
        top = top if top > _VOID // 2 else 0
        high, low = (_shifted(x, scaled.exponents - top) for x in (scaled.high, scaled.low))
        return FloatBlock(high, top), FloatBlock(low, top)

    def magnitudes(self) -> tuple[Array, Array]:
        """Lower and upper bounds on each entry's modulus, in units of its column's 2^exponent."""
        sizes = np.abs(self.high)
        spread = self.radius + sizes * (8 * _U)
        live = self.exponents > _VOID // 2
        return np.maximum(sizes - spread, 0) * live, (sizes + spread) * live

    @cached_property
    def _rows(self) -> tuple[Array, _Cut]:
        """As a left factor: the exponents that pass to the right one, and the rows cut in two."""
        scaled = self._rescaled(np.zeros(len(self.high), np.int64))
        return scaled.exponents, _cut(scaled.high.T, scaled.low.T, scaled.radius.T)

    def _cut(self) -> _Cut:
        return _cut(self.high, self.low, self.radius)

    def _rescaled(self, row_exponents: Array) -> FloatBall:
        """diag(2^row_exponents)·self, with the largest entry of each column near 1."""
        tops, shifts = _column_tops(np.abs(self.high) + self.radius, row_exponents[:, None])
        high, low, radius = (_shifted(x, shifts) for x in (self.high, self.low, self.radius))
        radius += _TINY
        return FloatBall(high, low, radius, self.exponents + tops)

    def column_norms(self, order: float, bits: int) -> list[tuple[Bounds, int]]:
        """Each column's norm, and the row of its largest entry."""
        least, most = self.magnitudes()
        slack = 2 * _U * (len(most) + 8)
        lows = np.linalg.norm(least, order, axis=0) * (1 - slack) - _TINY
        highs = np.linalg.norm(most, order, axis=0) * (1 + slack) + _TINY
        fields = np.maximum(lows, 0), highs, self.exponents, most.argmax(axis=0)
        return [
            (Bounds(dyadic(low, e), dyadic(high, e)) if e > _VOID // 2 else ZERO, row)
            for low, high, e, row in zip(*(field.tolist() for field in fields), strict=True)
        ]


def _two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum and its exact error (Knuth)."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def _shifted(array: Array, shifts: Array) -> Array:
    shifts = np.clip(shifts, -(1 << 20), 1 << 20).astype(np.intc)
    return binary.from_parts(binary.into_parts(array).map(lambda part: np.ldexp(part, shifts)))


def _column_tops(sizes: Array, exponents: Any) -> tuple[Array, Array]:
    """For the matrix sizes·2^exponents: each column's exponent, and the shifts that take it out."""
    each = np.frexp(sizes)[1] + np.asarray(exponents, dtype=np.int64)
    tops = each.max(axis=0, where=sizes != 0, initial=_VOID)
    return tops, exponents - tops


def _lengths(columns: Array) -> Array:
    squares = sum(np.einsum("ij,ij->j", p, p) for p in binary.into_parts(columns).parts)
    return np.sqrt(squares) * _SLACK + _TINY


def _cut(high: Array, low: Array, radius: Array) -> _Cut:
    length = _lengths(high)
    # Adding and subtracting this number rounds to a multiple of the column's grid.
    rounder = np.ldexp(1.5, np.frexp(length)[1] + 52 - _HEAD_BITS)
    rounder = rounder * (1 + 1j) if high.dtype.kind == "c" else rounder
    head = high + rounder
    head -= rounder
    tail = high - head
    tail += low
    tail_length = _lengths(tail)
    return _Cut(head, tail, length + tail_length, tail_length, _lengths(radius))


def _from_floats(block: FloatBlock) -> FloatBall:
    double = np.complex128 if block.is_complex else np.float64
    array = block.array.astype(np.result_type(block.array, double), copy=False)
    largest = np.max([np.abs(p).max(axis=0, initial=0) for p in binary.into_parts(array).parts], 0)
    tops, shifts = _column_tops(largest[None], 0)
    scaled, exponents = _shifted(array, shifts), tops + block.exponent
    if scaled.dtype == double:
        return FloatBall(scaled, 0.0, _TINY, exponents)
    high = scaled.astype(double)
    return FloatBall(high, (scaled - high).astype(double), _rounded_twice(high), exponents)


def _rounded_twice(high: Array) -> Array:
    """The radius of numbers that were rounded to high + low."""
    return np.abs(high) * (4 * _U * _U) + _TINY


def _from_exact(matrix: RootMatrix) -> FloatBall:
    """Only the nonzero entries cost time, since most large exact inputs are sparse."""
    left, right = (
        [binary.sticky_root(scale, _EXACT_BITS) for scale in scales]
        for scales in (matrix.left, matrix.right)
    )

    def entry(value: Any, i: int, j: int) -> tuple[float, float, int]:
        cut = max(0, value.bit_length() - _EXACT_BITS)
        product = int(value >> cut) * left[i][0] * right[j][0]
        high = float(product)
        return high, float(product - int(high)), cut + left[i][1] + right[j][1]

    # Real and imaginary parts lie one above the other, so that they share a column's exponent.
    rows = matrix.shape[0]
    core = np.vstack(matrix.core.parts)
    fields = np.zeros((3, *core.shape))
    i, j = np.nonzero(core.astype(bool))
    entries = map(entry, core[i, j].tolist(), (i % max(rows, 1)).tolist(), j.tolist())
    fields[:, i, j] = np.array(list(entries)).reshape(-1, 3).T
    tops, shifts = _column_tops(np.abs(fields[0]), fields[2].astype(np.int64))
    high, low = (
        binary.from_parts(Split(*np.split(_shifted(field, shifts), len(matrix.core.parts))))
        for field in fields[:2]
    )
    return FloatBall(high, low, _rounded_twice(high), tops)
