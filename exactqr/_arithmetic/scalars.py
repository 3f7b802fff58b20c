"""Any real number type of the user's, over the plain Householder kernel."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from exactqr._arithmetic.block import Block, Index, take
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.householder import ScalarType, back_substitute, householder, norm
from exactqr._arithmetic.rounded import Rounded
from exactqr._errors import InputError
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, ComplexParts, each, filled
from exactqr._pickles import stable


@stable
@dataclass(frozen=True)
class Scalars:
    """An arithmetic made of your own real number type, for `over=`.

    The type needs + − × ÷, negation and `<`. `convert` makes one from an int or a Fraction (if
    it refuses Fractions, numerator is divided by denominator), `sqrt` takes its square root, and
    `eps` is the relative error of one rounding. Results are read back through
    `as_integer_ratio()` if the type has it, and through `float()` if not.

    >>> from decimal import Decimal
    >>> import exactqr as xq
    >>> decimals = xq.Scalars(Decimal, Decimal.sqrt, Decimal("5e-28"))
    >>> xq.qr([[1], [1]], over=decimals).R[0, 0]
    Decimal('1.414213562373095048801688724')
    """

    convert: Callable[[Any], Any]
    sqrt: Callable[[Any], Any]
    eps: Any

    def __post_init__(self) -> None:
        if not (callable(self.convert) and callable(self.sqrt) and 0 < _value(self.eps) < 1):
            raise InputError("Scalars(convert, sqrt, eps) takes two functions, and 0 < eps < 1.")

    def __str__(self) -> str:
        return f"Scalars({type(self.convert(1)).__name__})"


def _value(scalar: Any) -> fmpq:
    """The rational that a scalar stands for."""
    try:
        if hasattr(scalar, "_mpf_") and not hasattr(scalar, "as_integer_ratio"):
            sign, mantissa, exponent, _ = scalar._mpf_
            if mantissa or not exponent:
                return binary.binary_value(int(-mantissa if sign else mantissa), exponent)
        exact = scalar if hasattr(scalar, "as_integer_ratio") else float(scalar)
        return fmpq(*map(int, exact.as_integer_ratio()))
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(
            f"Scalars met {scalar!r}, which is no finite number. Scale the input into the "
            "range of your type, and give the type as_integer_ratio() or __float__()."
        ) from None


class ScalarBlock(Block):
    """Real and imaginary parts as object arrays of the user's type."""

    def __init__(self, values: ComplexParts, zero: Any, unit_roundoff: Fraction | None) -> None:
        self.values = values
        self.zero = zero
        self.unit_roundoff = unit_roundoff

    def like(self, values: ComplexParts) -> ScalarBlock:
        return ScalarBlock(values, self.zero, self.unit_roundoff)

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape

    @property
    def is_complex(self) -> bool:
        return self.values.im is not None

    @property
    def T(self) -> ScalarBlock:
        return self.like(self.values.T)

    def conj(self) -> ScalarBlock:
        return self.like(self.values.conj())

    def real(self) -> ScalarBlock:
        return self.like(ComplexParts(self.values.re))

    def __getitem__(self, key: tuple[Index, Index]) -> ScalarBlock:
        return self.like(take(self.values, *key))

    def __matmul__(self, other: ScalarBlock) -> ScalarBlock:
        if self.shape[1] == 0:
            return self.like(ComplexParts(filled((self.shape[0], other.shape[1]), self.zero)))
        return self.like(self.values.product(other.values, np.dot))

    def __add__(self, other: ScalarBlock) -> ScalarBlock:
        return self.like(self.values + other.values)

    def __neg__(self) -> ScalarBlock:
        return self.like(-self.values)

    def beside(self, other: ScalarBlock) -> ScalarBlock:
        return self.like(ComplexParts.joined([self.values, other.values], np.hstack))

    def to_exact(self) -> RootMatrix:
        return RootMatrix.of_fractions(INTEGERS, self.values.map(lambda part: each(_value, part)))

    def entry(self, row: int, column: int) -> Any:
        """A scalar; for a complex matrix, a pair of them."""
        parts = tuple(part[row, column] for part in self.values.parts)
        return parts if self.is_complex else parts[0]


class ScalarArithmetic(Rounded[ScalarBlock]):
    kind = "scalars"

    def __init__(self, over: Scalars, tol: Fraction | None = None) -> None:
        super().__init__(tol)
        self.over = over
        self.unit_roundoff = binary.to_fraction(_value(over.eps))
        self.type = ScalarType(over.convert(0), over.convert(1), over.sqrt)

    def _scalar(self, value: fmpq) -> Any:
        numerator, denominator = int(value.numerator), int(value.denominator)
        if denominator == 1:
            return self.over.convert(numerator)
        try:
            return self.over.convert(Fraction(numerator, denominator))
        except TypeError:
            return self.over.convert(numerator) / self.over.convert(denominator)

    def _block(self, values: ComplexParts) -> ScalarBlock:
        return ScalarBlock(values, self.type.zero, self.unit_roundoff)

    def convert(self, block: Block) -> ScalarBlock:
        values = block.to_exact().rationals() if block.needs == "exact" else None
        if values is None:
            odd = block.round_to_odd(8 - math.floor(binary.log2(self.unit_roundoff)))
            values = odd.map(lambda part: each(lambda x: binary.binary_value(*x), part))
        return self._block(values.map(lambda part: each(self._scalar, part)))

    def constant(self, integers: Array) -> ScalarBlock:
        return self._block(ComplexParts(each(self.over.convert, integers)))

    def householder(
        self, A: ScalarBlock, *, width: int, pivot: bool = False
    ) -> tuple[ScalarBlock, ScalarBlock, tuple[int, ...]]:
        Q, R, perm, _ = householder(A.values, self.type, width=width, pivot=pivot)
        return self._block(Q), self._block(R), perm

    def echelon(
        self, A: ScalarBlock, floor: float
    ) -> tuple[ScalarBlock, ScalarBlock, tuple[int, ...]]:
        length = self._scalar(binary.power_of_two(floor))
        Q, R, _, pivots = householder(A.values, self.type, width=A.shape[0], floor=length)
        return self._block(Q), self._block(R), pivots

    def solve_upper(self, R: ScalarBlock, B: ScalarBlock) -> ScalarBlock:
        return self._block(back_substitute(R.values, B.values))

    def log_column_norms(self, A: ScalarBlock) -> Array:
        return self._log_norms([A.values[:, j] for j in range(A.shape[1])])

    def log_entries(self, A: ScalarBlock) -> Array:
        entries = [A.values[i : i + 1, j] for i, j in np.ndindex(A.shape)]
        return self._log_norms(entries).reshape(A.shape)

    def ldexp(self, A: ScalarBlock, shifts: Array) -> ScalarBlock:
        # In two halves, since a type of bounded range may hold the product but not the factor.
        half = np.where(np.isfinite(shifts), shifts, 0) // 2
        first, second = (
            each(lambda shift: self._scalar(binary.power_of_two(shift)), part)
            for part in (half, shifts - half)
        )
        return A.like(A.values.map(lambda part: part * first * second))

    def log_diagonal(self, R: ScalarBlock) -> Array:
        return self._log_norms([R.values[j : j + 1, j] for j in range(min(R.shape))])

    def _log_norms(self, vectors: list[ComplexParts]) -> Array:
        return np.array([binary.log2(_value(norm(v, self.type))) for v in vectors], dtype=float)
