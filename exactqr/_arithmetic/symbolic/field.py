"""Field: one variable for each symbol, root and function, and the identities among them."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache, reduce
from typing import Any

import sympy
from flint import arb, fmpq, fmpz

from exactqr._arithmetic.symbolic import atoms, balls, cost, numbers
from exactqr._arithmetic.symbolic.atoms import Expression
from exactqr._arithmetic.symbolic.element import Element
from exactqr._arithmetic.symbolic.tower import Polynomial, Relation, Tower
from exactqr._arithmetic.symbolic.variables import PARTNERS, dependence, sorted_out, unit_power
from exactqr._errors import InputError

_HALF, _ONE = sympy.S.Half, sympy.S.One
_LONGEST_CONJUGATED = 20_000


def field_of(values: Iterable[Expression]) -> Field:
    """A field that holds these real forms."""
    return _field(atoms.atoms(values))


@lru_cache(maxsize=64)
def _field(members: frozenset[Expression]) -> Field:
    renamed = atoms.one_symbol_per_name(x for x in members if x.is_Symbol)
    if renamed:
        return field_of(atoms.real_form(member.xreplace(renamed)) for member in members)
    return Field(members)


def root_of(radicand: Expression) -> Expression:
    """√radicand, without SymPy's attempt to factor it."""
    return sympy.Pow(radicand, _HALF, evaluate=False)


class Field:
    """`generators[k]` is what variable k stands for. A field never changes once it is built."""

    def __init__(self, members: frozenset[Expression]) -> None:
        self.members = members
        radicands, self._units, others = sorted_out(members)
        heads = {unit_power(key[0], key[1], unit): key for key, unit in self._units.items()}
        ordered = sorted({*others, *heads}, key=dependence)
        self.symbols = [x for x in ordered if x.is_Symbol]
        algebraic = [x for x in ordered if atoms.is_algebraic(x)]
        self.functions = [x for x in ordered if not (x.is_Symbol or x in algebraic)]
        roots = [root_of(sympy.Integer(int(n))) for n in radicands]
        self.generators = self.functions[::-1] + self.symbols + (roots + algebraic)[::-1]
        self.tower = Tower(len(self.functions) + len(self.symbols), len(roots) + len(algebraic))
        self.zero, self.one = self.rational(0), self.rational(1)
        #: Like the tower's relations, for roots of functions and for cosines. They may factor.
        self.identities: list[Relation] = []
        #: The places of roots of functions, a sum of which can vanish on half of the line.
        self.radicals: list[int] = []

        places = {x: place for place, x in enumerate(self.generators)}
        gens = {x: self.tower.gens[place] for x, place in places.items()}
        self._roots = [(n, gens[x]) for n, x in zip(radicands, roots, strict=True)]
        for n, x in zip(radicands, roots, strict=True):
            self.tower.relations.insert(0, Relation(places[x], 2, gens[x] ** 2 - n))
        self._atoms = {x: Element(self, gens[x]) for x in self.symbols}
        self._powers: dict[Any, Element] = {}
        for x in algebraic + self.functions:
            value = self._adjoin(x, places[x], heads.get(x), x in algebraic)
            if x in heads:
                self._powers[heads[x]] = value
            else:
                self._atoms[x] = value

    def _adjoin(self, atom: Expression, place: int, key: Any, is_number: bool) -> Element:
        """Record what is known of a new variable, and give the atom's value."""
        tower, gen = self.tower, self.tower.gens[place]
        base = self.element(key[0]) if key and key[1] is _ONE and key[0] is not sympy.E else None
        if base is not None and not base:
            return base
        if base is not None:
            cost.require_field_degree(degree := self._units[key].q)
        if is_number:
            if base is None:
                *_, top = coefficients = numbers.annihilator(atom)
                known = sum(c * gen**k for k, c in enumerate(coefficients)) / top
            else:
                known = gen**degree - base.top
            tower.relations.insert(0, numbers.minimal_relation(tower, place, known, self.constant))
            return Element(self, tower.reduced(gen))
        if base is not None:
            # The variable is bottom·root, whose power is a polynomial.
            if not base.bottom.is_one():
                self.generators[place] = sympy.Mul(self.expression(base.bottom), atom)
            radicand = self.times(base.top, self.power(base.bottom, degree - 1))
            self.identities.insert(0, self._root_relation(place, degree, radicand, base))
            self.radicals.append(place)
            return Element.ratio(self, self.reduced(gen), base.bottom)
        if atom.func in PARTNERS:
            partner, sign = PARTNERS[atom.func]
            if (other := self._atoms.get(partner(*atom.args))) is not None:
                self.identities.insert(0, Relation(place, 2, gen**2 - 1 - sign * other.top**2))
        return Element(self, gen)

    def _root_relation(self, place: int, degree: int, power: Polynomial, base: Element) -> Relation:
        """gen^degree = power; or gen = c·(an earlier root), as for √(4x + 4) and √(x + 1)."""
        gens = self.tower.gens
        for earlier in self.identities if degree == 2 and base.bottom.is_one() else ():
            if earlier.degree == 2 and atoms.powers(self.generators[earlier.place]):
                square = gens[earlier.place] ** 2 - earlier.polynomial
                ratio = power.leading_coefficient() / square.leading_coefficient()
                if power == square * ratio and (root := self.rational_root(ratio)):
                    return Relation(place, 1, gens[place] - root * gens[earlier.place])
        return Relation(place, degree, gens[place] ** degree - power)

    @cached_property
    def is_faithful(self) -> bool:
        """Whether only the zero polynomial is zero. It is so for π or e, but unknown for both."""
        if len(self.functions) != 1:
            return not self.functions
        (only,) = self.functions
        return only is sympy.pi or list(self._units)[-1:] == [(sympy.E, _ONE)] == [
            triple[:2] for triple in atoms.powers(only) or ()
        ]

    @cached_property
    def varying(self) -> frozenset[int]:
        """The places of the variables that depend on a symbol."""
        return frozenset(k for k, x in enumerate(self.generators) if x.free_symbols)

    def is_constant(self, p: Polynomial) -> bool:
        return self.varying.isdisjoint(self.tower.variables(p))

    def constant(self, place: int) -> arb:
        """An enclosure of a variable that depends on no symbol."""
        return balls.of_expression(self.generators[place], {})

    def sign(self, p: Polynomial) -> int:
        """The sign of a constant; 0 if it is zero, or if no proof was found."""
        if p.is_constant():
            return (1 if p.leading_coefficient() > 0 else -1) if p else 0
        is_certain = self.is_faithful or self.tower.is_number(p)
        last = math.inf if is_certain else balls.LAST_BITS + 4 * cost.bits(p)
        return balls.sign_of(lambda: balls.of_polynomial(p, self.constant), last)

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

    def rational(self, value: Any) -> Element:
        return Element(self, self.tower.context.constant(value))

    def rational_root(self, square: fmpq) -> Polynomial | None:
        """√square, if it is a rational multiple of the square roots of integers held here."""
        if square <= 0:
            return None
        root, rest = self.tower.one / square.q, square.p * square.q
        for radicand, gen in self._roots:
            if (rest // _coprime_part(rest, radicand)).is_square():
                continue
            root, rest = root * gen / radicand, rest * radicand
        return root * rest.isqrt() if rest.is_square() else None

    def element(self, value: Expression) -> Element:
        """A real form without i."""
        return self.parts(value)[0]

    def parts(self, value: Expression) -> tuple[Element, Element]:
        """The real and imaginary parts of a real form."""
        if value.is_Rational:
            return self.rational(fmpq(value.p, value.q)), self.zero
        if value is sympy.I:
            return self.zero, self.one
        if value in self._atoms:
            return self._atoms[value], self.zero
        if value.is_Add:
            re, im = zip(*map(self.parts, value.args), strict=True)
            return _total(re), _total(im)
        if value.is_Mul:
            return reduce(_times, map(self.parts, value.args))
        if atoms.is_arithmetic(value):
            return self._whole_power(value.base, int(value.exp))
        result = self.one
        for base, u, c in atoms.powers(value) or ():
            if u is _ONE and c.q == 1 and base is not sympy.E:
                result *= self._whole_power(base, c.p)[0]
            elif u is _ONE and c.q == 2 and base.is_Rational:
                result *= Element(self, self.rational_root(fmpq(base.p, base.q))) ** c.p
            elif not (head := self._powers[base, u]) and c < 0:
                raise _divides_by_zero(base)
            else:
                result *= head ** int(c / self._units[base, u])
        return result, self.zero

    def _whole_power(self, base: Expression, exponent: int) -> tuple[Element, Element]:
        re, im = self.parts(base)
        if exponent < 0 and not (re or im):
            raise _divides_by_zero(base)
        if not im:
            return re**exponent, im
        if exponent < 0:
            square = re * re + im * im
            re, im = re / square, -im / square
        cost.require_power(re.top * im.bottom + 2 * im.top * re.bottom or im.top, abs(exponent))
        result = self.one, self.zero
        for bit in f"{abs(exponent):b}":
            result = _times(result, result)
            result = _times(result, (re, im)) if bit == "1" else result
        return result

    def expression(self, p: Polynomial) -> Expression:
        from exactqr._arithmetic.symbolic.expressions import of_polynomial

        return of_polynomial(self, p)

    def joined(self, other: Field) -> Field:
        if other.members <= self.members:
            return self
        return other if self.members <= other.members else _field(self.members | other.members)

    def images(self, values: Sequence[Expression]) -> list[Element]:
        """Real forms here, whichever of the symbols of one name they are written in."""
        renamed: Mapping[Any, Any] = atoms.one_symbol_per_name(
            {*self.symbols, *(x for value in values for x in value.free_symbols)}
        )
        if renamed:
            values = [atoms.real_form(value.xreplace(renamed)) for value in values]
        return [self.element(value) for value in values]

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


def _coprime_part(number: fmpz, other: fmpz) -> fmpz:
    while (common := number.gcd(other)) != 1:
        number //= common
    return number


def _total(terms: Sequence[Element]) -> Element:
    half = len(terms) // 2
    return _total(terms[:half]) + _total(terms[half:]) if half else terms[0]


def _times(x: tuple[Element, Element], y: tuple[Element, Element]) -> tuple[Element, Element]:
    if not (x[1] or y[1]):
        return x[0] * y[0], x[1]
    return x[0] * y[0] - x[1] * y[1], x[0] * y[1] + x[1] * y[0]


def _divides_by_zero(base: Expression) -> InputError:
    return InputError(f"An entry divides by {atoms.brief(base)}, which is zero. Correct it.")
