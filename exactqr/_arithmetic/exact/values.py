"""The entries of an exact matrix as rationals, binary numbers, SymPy numbers and text."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Protocol

import numpy as np
from flint import fmpq, fmpz

from exactqr._arithmetic.exact.ring import Ring
from exactqr._arithmetic.text import LONGEST_EXACT_BITS, binary_text, complex_text, surd_text
from exactqr._kernels.arrays import Array, ComplexParts, filled, objects
from exactqr._kernels.binary import Binary, ratio_to_odd, root_to_odd

if TYPE_CHECKING:
    import sympy

_GUARD_BITS = 32
#: SymPy tries to factor what it takes the root of, so a longer radicand is left unevaluated.
_LONGEST_EVALUATED_ROOT = 512


class Scaled(Protocol):
    """diag(√left) · core · diag(√right)"""

    ring: Ring
    left: Array
    core: ComplexParts
    right: Array


def extracted(square: fmpq) -> tuple[fmpq, fmpz]:
    """c and an integer n with √square = c·√n, where n is 1 if the root is rational."""
    top, bottom = _simplest_root(square.p), _simplest_root(square.q)
    return fmpq(top[0], bottom[0] * bottom[1]), top[1] * bottom[1]


def _simplest_root(number: fmpz) -> tuple[fmpz, fmpz]:
    if number.is_square():
        return number.isqrt(), fmpz(1)
    outside = fmpz(1)
    if number.bit_length() <= 62:
        for prime, power in number.factor():
            outside *= prime ** (power // 2)
    return outside, number // (outside * outside)


def simplified(matrix: Scaled) -> Iterator[tuple[tuple[int, int], list[fmpq], fmpz]]:
    """For each nonzero entry: its place, the parts of its coefficient, and an integer radicand."""
    left, right = (list(map(extracted, scales)) for scales in (matrix.left, matrix.right))
    for i, j in np.argwhere(matrix.core.nonzero()).tolist():
        (row, row_root), (column, column_root) = left[i], right[j]
        factor, radicand = row * column, row_root * column_root
        if row_root != 1 and column_root != 1:
            common = row_root.gcd(column_root)
            outside, radicand = _simplest_root(radicand // (common * common))
            factor *= common * outside
        yield (i, j), [factor * part[i, j] for part in matrix.core.parts], radicand


def rationals(matrix: Scaled) -> ComplexParts | None:
    result = matrix.core.map(lambda part: filled(part.shape, fmpq(0)))
    for place, coefficients, radicand in simplified(matrix):
        if radicand != 1:
            return None
        for part, coefficient in zip(result.parts, coefficients, strict=True):
            part[place] = coefficient
    return result


def to_sympy(matrix: Scaled) -> sympy.Matrix:
    import sympy

    result = sympy.zeros(*matrix.core.shape).tolist()
    for (i, j), coefficients, radicand in simplified(matrix):
        parts = [sympy.Rational.from_coprime_ints(int(c.p), int(c.q)) for c in coefficients]
        value = parts[0] + sympy.I * parts[1] if parts[1:] else parts[0]
        if (evaluated := _sympy_root(int(radicand))) is None:
            root = sympy.Pow(int(radicand), sympy.S.Half, evaluate=False)
            value = root if value == 1 else sympy.Mul(value, root, evaluate=False)
        elif radicand != 1:
            value = sum(term * evaluated for term in sympy.Add.make_args(value))
        result[i][j] = value
    return sympy.Matrix(*matrix.core.shape, [value for row in result for value in row])


@lru_cache(maxsize=1024)
def _sympy_root(radicand: int) -> sympy.Expr | None:
    """None where SymPy's search for square factors would be slow, or fails as it sometimes does."""
    import sympy

    try:
        return sympy.sqrt(radicand) if radicand.bit_length() <= _LONGEST_EVALUATED_ROOT else None
    except ValueError:
        return None


def text(entry: Scaled, latex: bool) -> str:
    """A 1×1 matrix, exactly if that is short."""
    for _, coefficients, radicand in simplified(entry):
        bits = radicand.bit_length() + max(
            c.p.bit_length() + c.q.bit_length() for c in coefficients
        )
        if bits > LONGEST_EXACT_BITS:
            return (r"\approx " if latex else "≈") + binary_text(round_to_odd(entry, 64), 12, latex)
        return complex_text(*(surd_text(c, radicand, latex) for c in coefficients))
    return "0"


def round_to_odd(matrix: Scaled, bits: int) -> ComplexParts:
    """Each entry rounded to odd, from one square root for each row and column."""
    bits += 2
    working = bits + _GUARD_BITS
    left, right = (
        [(scale, matrix.ring.sqrt(scale), *root_to_odd(scale, working)) for scale in scales]
        for scales in (matrix.left, matrix.right)
    )

    def entry(
        value: fmpz,
        row: tuple[fmpq, fmpq | None, int, int],
        column: tuple[fmpq, fmpq | None, int, int],
    ) -> Binary:
        if not value:
            return 0, 0
        if row[1] is not None and column[1] is not None:
            return ratio_to_odd(value * row[1].p * column[1].p, row[1].q * column[1].q, bits)
        cut = max(0, value.bit_length() - working - 1)
        estimate = abs(int(value >> cut)) * row[2] * column[2]
        # Three factors, each within 2^−working relatively, leave the estimate within `slack`.
        slack, drop = (estimate >> (working - 2)) + 1, estimate.bit_length() - bits - 1
        floor = (estimate - slack - 1) >> drop
        if floor == (estimate + slack) >> drop:
            mantissa, exponent = 2 * floor + 1, drop - 1 + cut + row[3] + column[3]
        else:
            mantissa, exponent = root_to_odd(value * value * row[0] * column[0], bits)
        return (mantissa if value > 0 else -mantissa), exponent

    def convert(part: Array) -> Array:
        entries = [
            entry(value, row, column)
            for values, row in zip(part.tolist(), left, strict=True)
            for value, column in zip(values, right, strict=True)
        ]
        return objects(entries, part.shape)

    return matrix.core.map(convert)
