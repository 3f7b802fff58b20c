"""How well conditioned the Q of `norm_qr` is, in its own norm."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from flint import arb, fmpq

from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import arithmetic_named
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.block import enclosed, midpoint
from exactqr._arithmetic.precision import working_precision
from exactqr._errors import InputError, Undecided
from exactqr._fits.blocks import rational_columns, weighted_rows
from exactqr._fits.norm import Norm
from exactqr._fits.operator_norms import Columns, Range, minimum_modulus, operator_norm
from exactqr._kernels import binary
from exactqr._kernels.arrays import each
from exactqr._matrix.matrix import as_matrix
from exactqr._matrix.result import Result
from exactqr._pickles import stable

if TYPE_CHECKING:
    import sympy

_ONE = Range(fmpq(1), fmpq(1))


@stable
@dataclass(frozen=True)
class _Ends:
    """One exact value twice, or two decimals that hold a value between them."""

    low: Fraction | Decimal
    high: Fraction | Decimal

    @classmethod
    def of(cls, bounds: Range) -> _Ends:
        """Bounds are rounded outward, to a few digits more than they share."""
        low, high = map(binary.to_fraction, bounds)
        if low == high:
            return cls(low, high)
        digits = 3 + math.ceil(binary.log2(high / (high - low)) * math.log10(2))
        return cls(
            Context(digits, ROUND_FLOOR).divide(low.numerator, low.denominator),
            Context(digits, ROUND_CEILING).divide(high.numerator, high.denominator),
        )

    def value(self) -> sympy.Basic:
        import sympy

        low, high = (sympy.Rational(*end.as_integer_ratio()) for end in (self.low, self.high))
        return low if low == high else sympy.Interval(low, high)

    def __str__(self) -> str:
        if self.low == self.high:
            return as_matrix([self.low], "value")._block.entry_text(0, 0)
        return f"[{self.low}, {self.high}]"


@dataclass(frozen=True, repr=False)
class NormCondition(Result):
    """`norm` is max ‖Q x‖/‖x‖, `inverse_bound` is min ‖Q x‖/‖x‖, and `kappa` is their quotient.

    Each is a SymPy rational, or else a SymPy `Interval` that is proved to hold it; `exact` says
    that none is an interval. For k columns, κ is at most Atcheson's `paper_bound`, k·2ᵏ, and at
    most `sharp_bound`, which some matrix attains: 2ᵏ − 1 in l1, 1 in l2 and k·2ᵏ⁻¹ in l∞.
    """

    _norm: _Ends
    _inverse_bound: _Ends
    _kappa: _Ends
    paper_bound: int
    sharp_bound: int | None

    _equation = "κ(Q) = max ‖Q x‖/‖x‖ ÷ min ‖Q x‖/‖x‖"
    _shown = ("norm", "inverse_bound", "kappa", "exact", "paper_bound", "sharp_bound")

    @property
    def norm(self) -> sympy.Basic:
        return self._norm.value()

    @property
    def inverse_bound(self) -> sympy.Basic:
        return self._inverse_bound.value()

    @property
    def kappa(self) -> sympy.Basic:
        return self._kappa.value()

    @property
    def exact(self) -> bool:
        return self._kappa.low == self._kappa.high


def condition(Q: Block, norm: Norm) -> NormCondition:
    """The figures of Q as it is held. Q x is measured with the weights, and x without."""
    if norm.order is None:
        raise InputError(
            "κ(Q) needs the norm of x as well as that of Q x, and a norm of your own has no bound "
            "that could be proved. Use norm=1, 2, math.inf or another p."
        )
    columns = Q.shape[1]
    if columns == 0:
        most = least = _ONE
    elif norm.order == 2:
        most = least = _near_one(Q, norm)
    else:
        core, scales, radius = rational_columns(Q, norm)
        most, least = (
            _widened(bounds(Columns(core, scales), norm.order), radius * columns)
            for bounds in (operator_norm, minimum_modulus)
        )
    if least.low <= 0:
        raise Undecided(
            "Q is too near to singular, for its digits, to bound κ(Q). Factor with more digits."
        )
    kappa = Range(max(most.low / least.high, fmpq(1)), most.high / least.low)
    k = max(columns, 1)
    sharp = {1: 2**k - 1, 2: 1, math.inf: k * 2 ** (k - 1)}.get(norm.order)
    return NormCondition(_Ends.of(most), _Ends.of(least), _Ends.of(kappa), k * 2**k, sharp)


def _near_one(Q: Block, norm: Norm) -> Range:
    """Every singular value of a Q that is orthonormal but for rounding: |σ − 1| ≤ ‖I − QᴴQ‖₁."""
    if Q.unit_roundoff is None:
        return _ONE
    bits = 64 - math.floor(binary.log2(Q.unit_roundoff))
    balls = enclosed(weighted_rows(arithmetic_named("exact"), norm, Q.to_exact()), bits)
    with working_precision(bits):
        defect = arrays.product(arrays.conjugate(balls).T, balls) - arrays.identity(Q.shape[1])
        largest = max(each(arb.upper, each(abs, defect).sum(axis=0)))
    return _widened(_ONE, binary.binary_value(*midpoint(largest)))


def _widened(bounds: Range, by: fmpq) -> Range:
    return Range(bounds.low - by, bounds.high + by)
