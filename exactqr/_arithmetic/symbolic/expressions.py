"""Polynomials, entries and conditions as SymPy expressions, in the user's own symbols."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key, lru_cache
from typing import TYPE_CHECKING, Any

import sympy
from flint import fmpq

from exactqr._arithmetic.exact.values import extracted
from exactqr._arithmetic.symbolic.atoms import Expression
from exactqr._arithmetic.symbolic.element import Element
from exactqr._arithmetic.symbolic.field import Field, root_of
from exactqr._arithmetic.symbolic.tower import Polynomial, rational_content
from exactqr._pickles import stable

if TYPE_CHECKING:
    from exactqr._arithmetic.symbolic.entries import Entry
    from exactqr._arithmetic.symbolic.ring import Root, SymbolicRing

#: SymPy tries to factor what it takes the root of, so a longer radicand is left unevaluated.
_LONGEST_EVALUATED_ROOT = 512
_SYMPY_ORDER = cmp_to_key(sympy.Basic.compare)


def _rational(value: Any) -> Expression:
    return sympy.Rational.from_coprime_ints(int(value.numerator), int(value.denominator))


def _is_long_root(value: Expression) -> bool:
    return bool(value.is_Pow and value.base.is_Integer) and (
        value.base.p.bit_length() > _LONGEST_EVALUATED_ROOT
    )


def under_bars(value: Expression) -> Expression | None:
    """u, if this is √(u²) or its reciprocal. All symbols are real, so that is |u|."""
    is_root = value.is_Pow and value.exp in (sympy.S.Half, -sympy.S.Half)
    return value.base.base if is_root and value.base.is_Pow and value.base.exp == 2 else None


def _is_slow(value: Expression) -> bool:
    """SymPy would factor a long radicand, and multiply out u in √(u²) to look for its angle."""
    return _is_long_root(value) or under_bars(value) is not None


def product(factors: Sequence[Expression]) -> Expression:
    flat = [part for factor in factors for part in sympy.Mul.make_args(factor)]
    aside = list(filter(_is_slow, flat))
    rest = sympy.Mul(*(factor for factor in flat if not _is_slow(factor)))
    if not aside or rest == 0:
        return rest
    number, others = rest.as_coeff_mul()
    ordered = sorted([*others, *aside], key=_SYMPY_ORDER)
    return sympy.Mul(*[number] * (number != 1), *ordered, evaluate=False)


def total(terms: Sequence[Expression]) -> Expression:
    if any(_is_slow(x) for term in terms for x in sympy.Mul.make_args(term)):
        flat = [part for term in terms for part in sympy.Add.make_args(term) if part != 0]
        return sympy.Add(*sorted(flat, key=_SYMPY_ORDER), evaluate=False)
    return sympy.Add(*terms)


@lru_cache(maxsize=4096)
def _raised(generator: Expression, power: int) -> Expression:
    if generator.is_Pow and not _is_long_root(generator):
        base = generator.base
        if base.is_Pow and base.exp == 2 and generator.exp is sympy.S.Half:
            return _absolute(base.base) ** power
        return sympy.Pow(base, generator.exp * power)
    return generator**power


def _absolute(value: Expression, side: int = 1) -> Expression:
    """|value|^side. For plain symbols it is √(value²), whose square SymPy knows unassumed."""
    if all(x.is_real for x in value.free_symbols):
        return sympy.Abs(value, evaluate=False) ** side
    return sympy.Pow(sympy.Pow(value, 2, evaluate=False), sympy.Rational(side, 2), evaluate=False)


def of_polynomial(field: Field, p: Polynomial) -> Expression:
    used = [(k, field.generators[k]) for k, degree in enumerate(p.degrees()) if degree > 0]
    terms = [
        (_rational(c), [_raised(x, int(powers[k])) for k, x in used if powers[k]])
        for powers, c in p.terms()
    ]
    if not all(x.is_Symbol for _, x in used):
        return total([product([c, *factors]) for c, factors in terms])
    # Nothing can combine, so SymPy's order is all that is needed of its slow evaluation.
    constant = [c for c, factors in terms if not factors]
    monomials = [
        sympy.Mul(*[c] * (c != 1), *sorted(factors, key=_SYMPY_ORDER), evaluate=False)
        for c, factors in terms
        if factors
    ]
    return sympy.Add(*constant, *sorted(monomials, key=_SYMPY_ORDER), evaluate=False)


def of_element(ring: SymbolicRing, value: Element, *more: Expression) -> Expression:
    """A quotient, factored, times `more`."""
    if not value:
        return sympy.S.Zero
    field, tower, factors = ring.field, ring.field.tower, []
    number = tower.one
    for p, side in ((value.top, 1), (value.bottom, -1)):
        constant, found = ring.factored(p)
        if len(found) == 1 and found[0].power == 1 and side > 0 and len(constant) > 1:
            # To make the leading number rational would only lengthen the others.
            constant, found = tower.one * (content := rational_content([p])), []
            factors.append(of_polynomial(field, p / content))
        number = tower.times(number, constant if side > 0 else tower.inverse(constant))
        factors += [of_polynomial(field, f.base) ** (side * f.power) for f in found]
    content = rational_content([number]) if factors or more else fmpq(1)
    return product([_rational(content), of_polynomial(field, number / content), *factors, *more])


def _number_root(field: Field, number: Polynomial) -> tuple[Expression, Expression]:
    """A rational c and an expression n with √number = c·√n."""
    content = rational_content([number])
    outside, inside = extracted(content)
    return _rational(outside), of_polynomial(field, number / content * inside)


def square_root(radicand: Expression, side: int = 1) -> Expression:
    if radicand.is_Rational and (radicand.p * radicand.q).bit_length() > _LONGEST_EVALUATED_ROOT:
        root = root_of(sympy.Integer(radicand.p * radicand.q))
        return product([sympy.Rational(1, radicand.q if side > 0 else radicand.p), root])
    return sympy.Pow(radicand, sympy.Rational(side, 2))


def radical(ring: SymbolicRing, root: Root) -> Expression:
    """What `root` leaves under roots, as a real form."""
    field = ring.field
    if (known := ring.number_root(root.number)) is not None:
        factors = [of_polynomial(field, known)]
    else:
        outside, inside = _number_root(field, root.number)
        factors = [outside, root_of(inside)]
    for base, power in root.radicands:
        value = of_polynomial(field, base)
        factors.append(root_of(value) if power == 1 else sympy.Abs(value, evaluate=False))
    return sympy.Mul(*factors, evaluate=False)


def of_entry(ring: SymbolicRing, entry: Entry) -> Expression:
    re, *im = (_of_part(ring, part, entry) for part in entry.parts)
    if not im or im[0] == 0:
        return re
    imaginary = product([sympy.I, im[0]])
    return imaginary if re == 0 else total([re, imaginary])


def _of_part(ring: SymbolicRing, part: Element, entry: Entry) -> Expression:
    if not part:
        return sympy.S.Zero
    field, tower, roots = ring.field, ring.field.tower, []
    for base, power in entry.radicands:
        # A root goes below the bar if that cancels something: x/√(x² + 1), but not x/√x.
        side, value = 1, of_polynomial(field, base)
        if not tower.is_number(tower.gcd(part.bottom, base)):
            side, part = -1, part * Element(field, base) ** power
        roots.append(square_root(value, side) if power == 1 else _absolute(value, side))
    number, side = Element(field, entry.number), 1
    if tower.has_numbers(entry.number):
        part, number, side = _shortest(field, part, number)
    outside, inside = _number_root(field, number.top)
    scale = fmpq(outside.p, outside.q) ** side
    if inside != 1:
        roots.append(square_root(inside, side))
    return of_element(ring, part * scale, *roots)


def _shortest(field: Field, part: Element, number: Element) -> tuple[Element, Element, int]:
    """c, n and ±1 such that c·√n^±1 is part·√number, in the shortest of a few ways."""
    tower, inverse = field.tower, field.one / number
    lead = Element(field, tower.leading(part.top) * field.sign(tower.leading(part.top)))
    whole, plain = number * lead * lead, part / lead
    ways = [
        (part, number, 1),
        (part, inverse, -1),
        (plain, whole, 1),
        (plain, field.one / whole, -1),
    ]

    def length(way: tuple[Element, Element, int]) -> int:
        return sum(Element(field, x.top / rational_content([x.top])).size() for x in way[:2])

    return min((way for way in ways if way[2] > 0 or way[1].rational() is None), key=length)


def conditions(ring: SymbolicRing) -> tuple[Any, ...]:
    """Those that depend on a symbol; the others were proved."""
    field, found = ring.field, []
    nonzero = [p for p in ring.nonzero if not field.is_constant(p)]
    for p in ring.domain:
        relation = sympy.Gt if (normal := field.tower.normal(p)) in nonzero else sympy.Ge
        nonzero = [other for other in nonzero if other != normal]
        if not field.is_constant(p):
            found.append(relation(of_polynomial(field, p), 0, evaluate=False))
    found += [sympy.Ne(of_polynomial(field, p), 0, evaluate=False) for p in nonzero]
    return tuple(dict.fromkeys(found))


@stable
class Frozen:
    """An expression that comes out of a pickle as it went in. SymPy would evaluate it."""

    def __init__(self, value: Expression) -> None:
        self.value = value

    def __reduce__(self) -> tuple[Any, ...]:
        value = self.value
        if value.is_Add or value.is_Mul or value.is_Pow or isinstance(value, sympy.Abs | sympy.exp):
            return _thawed, (value.func, [Frozen(argument) for argument in value.args])
        return Frozen, (value,)


def _thawed(function: Any, arguments: list[Frozen]) -> Frozen:
    return Frozen(function(*(argument.value for argument in arguments), evaluate=False))
