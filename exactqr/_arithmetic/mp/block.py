"""Blocks of Arb numbers: what floating point and balls share, and the floating-point kind."""

from __future__ import annotations

from abc import abstractmethod
from fractions import Fraction
from typing import Any, Self

import numpy as np
from flint import acb, arb

from exactqr._arithmetic.block import Block, Index, take
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.floats.block import holds_doubles
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.householder import GUARD_BITS
from exactqr._arithmetic.precision import working_precision
from exactqr._arithmetic.text import binary_text
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, ComplexParts, each, from_flint

_MOST_DIGITS_SHOWN = 50


def enclosed(block: Block, bits: int) -> Array:
    """Balls around the entries of any block, to about `bits` bits unless they are balls already."""
    rows, columns = block.shape
    arrays.require_room(f"Holding a {rows}×{columns} matrix", bits, entries=rows * columns)
    if isinstance(block, ArbBlock):
        return block.values
    if holds_doubles(block):
        return arrays.from_floats(block.array)
    if block.needs != "exact":
        return from_flint(block.enclosure(bits))
    A = block.to_exact()
    with working_precision(bits + 4):
        left, right = (each(lambda scale: arb(scale).sqrt(), side) for side in (A.left, A.right))
        return each(acb if A.is_complex else arb, *A.core.parts) * left[:, None] * right


def midpoint(x: arb) -> binary.Binary:
    mantissa, exponent = x.mid().man_exp()
    return int(mantissa), int(exponent)


class ArbBlock(Block):
    """An array of Arb numbers, whose operators work at `bits` bits."""

    digits: int

    def __init__(self, values: Array, is_complex: bool, digits: int, bits: int) -> None:
        self.values = values
        self._is_complex = is_complex
        self.digits = digits
        self.bits = bits

    def like(self, values: Array, is_complex: bool | None = None) -> Self:
        is_complex = self.is_complex if is_complex is None else is_complex
        return type(self)(values, is_complex, self.digits, self.bits)

    @abstractmethod
    def computed(self, values: Array, other: Self) -> Self:
        """The block that holds the outcome of an operation on this one and `other`."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape

    @property
    def is_complex(self) -> bool:
        return self._is_complex

    @property
    def parts(self) -> ComplexParts:
        return arrays.parts(self.values, self.is_complex)

    @property
    def T(self) -> Self:
        return self.like(self.values.T)

    def conj(self) -> Self:
        return self.like(arrays.conjugate(self.values))

    def real(self) -> Self:
        return self.like(self.parts.re, False)

    def __getitem__(self, key: tuple[Index, Index]) -> Self:
        return self.like(take(self.values, *key))

    def __matmul__(self, other: Self) -> Self:
        (rows, inner), columns = self.shape, other.shape[1]
        arrays.require_room(
            f"The product of {rows}×{inner} and {inner}×{columns} matrices",
            self.bits,
            entries=rows * columns,
            products=rows * inner * columns / 4,
        )
        with working_precision(self.bits + GUARD_BITS):
            return self.computed(arrays.product(self.values, other.values), other)

    def __add__(self, other: Self) -> Self:
        with working_precision(self.bits + GUARD_BITS):
            return self.computed(self.values + other.values, other)

    def __neg__(self) -> Self:
        # Not neg(exact=True): in python-flint 0.9 that returns a complex number unchanged.
        with working_precision(self.bits + GUARD_BITS):
            return self.like(-self.values)

    def beside(self, other: Self) -> Self:
        values = np.hstack([self.values, other.values])
        return self.like(values, self.is_complex or other.is_complex)

    def to_exact(self) -> RootMatrix:
        parts = self.parts.map(lambda part: each(lambda x: binary.binary_value(*midpoint(x)), part))
        return RootMatrix.of_fractions(INTEGERS, parts)

    def round_to_odd(self, bits: int) -> ComplexParts:
        """The midpoints, exactly."""

        def even(x: arb) -> binary.Binary:
            mantissa, exponent = midpoint(x)
            shift = max(1, bits + 2 - mantissa.bit_length())
            return (mantissa << shift, exponent - shift) if mantissa else (0, 0)

        return self.parts.map(lambda part: each(even, part))

    def __reduce__(self) -> tuple[object, ...]:
        packed = [each(lambda x: (midpoint(x), midpoint(x.rad())), p) for p in self.parts.parts]
        return _unpacked, (type(self), packed, self.digits, self.bits)


def _unpacked(kind: type[ArbBlock], packed: list[Array], digits: int, bits: int) -> ArbBlock:
    parts = [each(lambda ball: arb(*ball), part) for part in packed]
    return kind(each(acb, *parts) if parts[1:] else parts[0], len(parts) == 2, digits, bits)


class MpBlock(ArbBlock):
    """Floating-point numbers of `bits` bits. Each operator rounds its result once more."""

    @property
    def unit_roundoff(self) -> Fraction:  # type: ignore[override]
        return Fraction(1, 1 << self.bits)

    def computed(self, values: Array, other: Self) -> Self:
        return self.like(arrays.nearest(values, self.bits), self.is_complex or other.is_complex)

    def entry(self, row: int, column: int) -> Any:
        import mpmath

        cell = self[row : row + 1, column : column + 1].parts
        parts = [binary.to_mpmath(midpoint(part[0, 0]), self.bits) for part in cell.parts]
        return mpmath.mp.make_mpc(tuple(x._mpf_ for x in parts)) if parts[1:] else parts[0]

    def entry_text(self, row: int, column: int, latex: bool = False) -> str:
        cell = self[row : row + 1, column : column + 1].round_to_odd(0)
        return binary_text(cell, min(self.digits, _MOST_DIGITS_SHOWN), latex)
