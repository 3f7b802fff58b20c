"""Element: a quotient of polynomials in lowest terms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from flint import fmpq, fmpz

from exactqr._arithmetic.symbolic import cost
from exactqr._arithmetic.symbolic.tower import Polynomial
from exactqr._errors import Undecided

if TYPE_CHECKING:
    from exactqr._arithmetic.symbolic.field import Field


class Element:
    """top/bottom, where `bottom` is normal. It is false only if it is formally zero."""

    __slots__ = ("bottom", "field", "top")

    def __init__(self, field: Field, top: Polynomial, bottom: Polynomial | None = None) -> None:
        self.field = field
        self.top = top
        self.bottom = field.tower.one if bottom is None else bottom

    @classmethod
    def ratio(cls, field: Field, top: Polynomial, bottom: Polynomial) -> Element:
        """Any quotient, brought to lowest terms."""
        if top and bottom:
            top, bottom = _cancelled(field, top, bottom)
        return cls._of_coprime(field, top, bottom)

    @classmethod
    def _of_coprime(cls, field: Field, top: Polynomial, bottom: Polynomial) -> Element:
        tower = field.tower
        if not bottom:
            raise Undecided(
                "A divisor is zero for some signs of the symbols, and another for the rest. "
                "Declare the symbols positive or negative, or put numbers in their place."
            )
        if not top or bottom.is_one():
            return cls(field, top)
        if tower.has_numbers(bottom):
            cofactor = tower.cofactor(tower.leading(bottom))[0]
            top, bottom = tower.times(top, cofactor), tower.times(bottom, cofactor)
        scale = bottom.leading_coefficient()
        return cls(field, top / scale, bottom / scale)

    def _coerced(self, other: Any) -> Element | None:
        if type(other) is Element:
            return other
        return self.field.rational(other) if isinstance(other, int | fmpz | fmpq) else None

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        if (that := self._coerced(other)) is None:
            return NotImplemented
        if self.bottom == that.bottom:
            return bool(self.top == that.top)
        field = self.field
        return bool(field.identities) and (
            field.times(self.top, that.bottom) == field.times(that.top, self.bottom)
        )

    def __neg__(self) -> Element:
        return Element(self.field, -self.top, self.bottom)

    def __add__(self, other: Any) -> Element:
        if (that := self._coerced(other)) is None:
            return NotImplemented
        field = self.field
        if self.bottom == that.bottom:
            top = self.top + that.top
            is_whole = self.bottom.is_one()
            return Element(field, top) if is_whole else self.ratio(field, top, self.bottom)
        mine, theirs = _cancelled(field, self.bottom, that.bottom)
        top = field.times(self.top, theirs) + field.times(that.top, mine)
        return self.ratio(field, top, field.times(self.bottom, theirs))

    __radd__ = __add__

    def __sub__(self, other: Any) -> Element:
        return self + -other

    def __mul__(self, other: Any) -> Element:
        if (that := self._coerced(other)) is None:
            return NotImplemented
        field = self.field
        if not (self and that) or (self.bottom.is_one() and that.bottom.is_one()):
            return Element(field, field.times(self.top, that.top))
        return self._times(that.top, that.bottom)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Element:
        if (that := self._coerced(other)) is None:
            return NotImplemented
        if not that:
            raise ZeroDivisionError
        return self._times(that.bottom, that.top) if self else self

    def _times(self, top: Polynomial, bottom: Polynomial) -> Element:
        field = self.field
        a, d = _cancelled(field, self.top, bottom)
        c, b = _cancelled(field, top, self.bottom)
        # An identity such as (√x)² = x can bring out a factor that was not there to cancel.
        build = self.ratio if field.identities else self._of_coprime
        return build(field, field.times(a, c), field.times(b, d))

    def __pow__(self, exponent: int) -> Element:
        base = self if exponent >= 0 else self.field.one / self
        top, bottom = (self.field.power(p, abs(exponent)) for p in (base.top, base.bottom))
        return self.ratio(self.field, top, bottom)

    def rational(self) -> fmpq | None:
        """The value, if it is a rational number."""
        if self.top.is_constant() and self.bottom.is_one():
            return self.top.leading_coefficient() if self else fmpq(0)
        return None

    def size(self) -> int:
        """Roughly the bits that it takes to write."""
        return sum(len(p) * (8 + cost.bits(p)) for p in (self.top, self.bottom))


def _cancelled(field: Field, a: Polynomial, b: Polynomial) -> tuple[Polynomial, Polynomial]:
    tower = field.tower
    common = tower.gcd(a, b)
    return (a, b) if common.is_one() else (tower.divided(a, common), tower.divided(b, common))
