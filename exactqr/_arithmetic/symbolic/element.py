"""Quotients of polynomials in lowest terms, whatever their variables stand for."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from operator import mul
from typing import TypeAlias, TypeVar

from flint import fmpq, fmpz

from exactqr._arithmetic.symbolic import cost
from exactqr._arithmetic.symbolic.tower import Polynomial, Relation, Tower
from exactqr._errors import Undecided

Rational: TypeAlias = int | fmpz | fmpq

_LONGEST_CONJUGATED = 20_000


class FractionField:
    """The quotients of a tower's polynomials, modulo some more identities."""

    def __init__(self, tower: Tower) -> None:
        self.tower = tower
        self.zero, self.one = self.rational(0), self.rational(1)
        #: Like the tower's relations, for roots of functions and for cosines. They may factor.
        self.identities: list[Relation] = []

    def reduced(self, p: Polynomial) -> Polynomial:
        for relation in self.identities:
            p %= relation.polynomial
        return self.tower.reduced(p)

    def times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        product = self.tower.times(a, b)
        return self.reduced(product) if self.identities else product

    def quotients(self, tops: Sequence[Polynomial], bottom: Polynomial) -> list[Element] | None:
        """Each top/bottom, if the identities make them all polynomials."""
        closed = copy.copy(self.tower)
        closed.relations = self.identities + self.tower.relations
        degree = math.prod(r.degree for r in closed.relations_under(bottom))
        if len(bottom) * degree**2 > _LONGEST_CONJUGATED:
            return None
        cofactor, norm = closed.cofactor(bottom)
        if not norm:
            return None
        found = [self.times(top, cofactor) // norm for top in tops]
        is_exact = all(self.times(q, bottom) == top for q, top in zip(found, tops, strict=True))
        return [Element(self, q) for q in found] if is_exact else None

    def power(self, p: Polynomial, exponent: int) -> Polynomial:
        if exponent < 2 or not p or p.is_one():
            return p if exponent else self.tower.one
        cost.require_power(p, exponent)
        if not (self.identities or self.tower.has_numbers(p)):
            return p**exponent
        half = self.power(p, exponent // 2)
        square = self.times(half, half)
        return self.times(square, p) if exponent % 2 else square

    def rational(self, value: Rational) -> Element:
        return Element(self, self.tower.context.constant(value))

    def evaluator(self, images: Sequence[Element]) -> Callable[[Polynomial], Element]:
        """The map that puts these elements in place of another field's variables."""
        context, tops = self.tower.context, [x.top for x in images] or [self.tower.zero]
        is_plain = all(x.bottom.is_one() and len(x.top) <= 1 and x.size() < 200 for x in images)

        def evaluate(p: Polynomial) -> Element:
            if is_plain:
                return Element(self, self.reduced(p.compose(*tops, ctx=context)))
            degrees = [max(0, int(degree)) for degree in p.degrees()]
            used = [k for k in range(len(images)) if degrees[k]]
            top = self.tower.zero
            for powers, coefficient in p.terms():
                term = self.tower.one * coefficient
                for k in used:
                    term = self.times(term, raised(k, True, int(powers[k])))
                    term = self.times(term, raised(k, False, degrees[k] - int(powers[k])))
                top += term
            bottoms = [raised(k, False, degrees[k]) for k in used]
            return Element.ratio(self, top, reduce(self.times, bottoms, self.tower.one))

        @lru_cache(maxsize=4096)
        def raised(place: int, is_top: bool, exponent: int) -> Polynomial:
            return self.power(images[place].top if is_top else images[place].bottom, exponent)

        return evaluate


class Element:
    """top/bottom, where `bottom` is normal. It is false only if it is formally zero."""

    __slots__ = ("bottom", "field", "top")

    def __init__(
        self, field: FractionField, top: Polynomial, bottom: Polynomial | None = None
    ) -> None:
        self.field = field
        self.top = top
        self.bottom = field.tower.one if bottom is None else bottom

    @classmethod
    def ratio(cls, field: FractionField, top: Polynomial, bottom: Polynomial) -> Element:
        """Any quotient, brought to lowest terms."""
        if top and bottom:
            top, bottom = _cancelled(field, top, bottom)
        return cls._of_coprime(field, top, bottom)

    @classmethod
    def _of_coprime(cls, field: FractionField, top: Polynomial, bottom: Polynomial) -> Element:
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

    def _coerced(self, other: object) -> Element | None:
        if type(other) is Element:
            return other
        return self.field.rational(other) if isinstance(other, Rational) else None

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

    def __add__(self, other: Element | Rational) -> Element:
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

    def __sub__(self, other: Element) -> Element:
        return self + -other

    def __mul__(self, other: Element | Rational) -> Element:
        if (that := self._coerced(other)) is None:
            return NotImplemented
        field = self.field
        if not (self and that) or (self.bottom.is_one() and that.bottom.is_one()):
            return Element(field, field.times(self.top, that.top))
        return self._times(that.top, that.bottom)

    __rmul__ = __mul__

    def __truediv__(self, other: Element | Rational) -> Element:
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


_Real = TypeVar("_Real", Element, Polynomial)


def complex_product(
    x: tuple[_Real, _Real], y: tuple[_Real, _Real], times: Callable[..., _Real] = mul
) -> tuple[_Real, _Real]:
    """Of two pairs of a real and an imaginary part."""
    if not (x[1] or y[1]):
        return times(x[0], y[0]), x[1]
    return times(x[0], y[0]) - times(x[1], y[1]), times(x[0], y[1]) + times(x[1], y[0])


def _cancelled(field: FractionField, a: Polynomial, b: Polynomial) -> tuple[Polynomial, Polynomial]:
    tower = field.tower
    common = tower.gcd(a, b)
    return (a, b) if common.is_one() else (tower.divided(a, common), tower.divided(b, common))
