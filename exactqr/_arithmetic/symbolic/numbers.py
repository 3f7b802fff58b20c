"""Algebraic numbers: their minimal polynomials over a tower, and their square roots in it."""

import itertools
import math
from collections.abc import Callable, Sequence

import sympy
from flint import arb, fmpq_mat, fmpq_mpoly_ctx, fmpq_poly, fmpz_poly

from exactqr._arithmetic.precision import working_precision
from exactqr._arithmetic.symbolic import balls, cost
from exactqr._arithmetic.symbolic.tower import Polynomial, Relation, Tower

ValueAt = Callable[[int], arb]


def annihilator(number: sympy.Expr) -> list[int]:
    """The minimal polynomial over ℚ of a CRootOf, of one's part, or of a sine or cosine."""
    if isinstance(number, sympy.CRootOf):
        return balls.integer_coefficients(number.poly)
    if isinstance(number, sympy.sin | sympy.cos):
        turns = number.args[0] / (2 * sympy.pi)
        if isinstance(number, sympy.sin):
            turns -= sympy.Rational(1, 4)
        cost.require_field_degree(turns.q // 16)
        return [int(c) << k for k, c in enumerate(fmpz_poly.cos_minpoly(turns.q).coeffs())]
    # Twice the real part is a sum of two roots, and 2i times the imaginary part a difference.
    coefficients = balls.integer_coefficients(number.args[0].poly)
    cost.require_field_degree(len(coefficients) ** 2 // 2)
    y, z = fmpq_mpoly_ctx.get(("v", 2), "lex").gens()
    is_real_part = isinstance(number, sympy.re)
    first, second = (
        sum((c * at**k for k, c in enumerate(coefficients)), 0 * y)
        for at in (y, 2 * z - y if is_real_part else y - 2 * z)
    )
    both = univariate(first.resultant(second, 0), 1).coeffs()
    if not is_real_part:
        both = [c * (-1) ** (k // 2) for k, c in enumerate(both)]
    factor = _vanishing_factor(fmpq_poly(both), lambda: balls.of_expression(number, {}))
    return [int(c) for c in factor.numer().coeffs()]


def real_root(coefficients: Sequence[int], index: int) -> sympy.Expr:
    """A `CRootOf` for an irreducible polynomial, given from its constant term up."""
    polynomial = sympy.PurePoly(coefficients[::-1], sympy.Symbol("x"))
    if math.gcd(*coefficients[:-1]).bit_length() > 64:
        # The constructor would list all the divisors of that number.
        return sympy.CRootOf._new(polynomial, index)
    return sympy.CRootOf(polynomial, index, radicals=False)


def univariate(p: Polynomial, place: int) -> fmpq_poly:
    """A polynomial that has no other variable than this one."""
    coefficients = [0] * (int(p.degrees()[place]) + 1)
    for powers, coefficient in p.terms():
        coefficients[powers[place]] = coefficient
    return fmpq_poly(coefficients)


def minimal_relation(tower: Tower, place: int, known: Polynomial, value_at: ValueAt) -> Relation:
    """The factor of `known` that is irreducible over the tower, and zero at the new number.

    This is Trager's method. `known` is monic and squarefree in the variable at `place`.
    """
    relation = Relation(place, int(known.degrees()[place]), known)
    relations = [relation, *tower.relations]
    cost.require_field_degree(math.prod(r.degree for r in relations))
    for shift in itertools.count(1):
        mixed = sum(shift**k * tower.gens[r.place] for k, r in enumerate(relations))
        norm = _multiplication(tower, relations, mixed).charpoly()
        if norm.gcd(norm.derivative()).degree() == 0:
            break
    factor = _vanishing_factor(norm, lambda: balls.of_polynomial(mixed, value_at))
    if factor.degree() == norm.degree():
        return relation
    other = tower.zero
    for coefficient in reversed(factor.coeffs()):
        other = tower.reduced((other * mixed + coefficient) % known)
    while other:
        top = tower.coefficients(other, place)[-1]
        monic = tower.times(other, tower.inverse(top))
        known, other = monic, tower.remainder(known, monic, place)
    return Relation(place, int(known.degrees()[place]), known)


def _multiplication(tower: Tower, relations: Sequence[Relation], element: Polynomial) -> fmpq_mat:
    """The matrix over ℚ of multiplication by an element."""
    powers = ([tower.gens[r.place] ** k for k in range(r.degree)] for r in relations)
    basis = [math.prod(factors, start=tower.one) for factors in itertools.product(*powers)]
    index = {member.monomial(0): k for k, member in enumerate(basis)}
    matrix = fmpq_mat(len(basis), len(basis))
    for row, member in enumerate(basis):
        image = member * element
        for relation in relations:
            image %= relation.polynomial
        for monomial, coefficient in image.terms():
            matrix[row, index[monomial]] = coefficient
    return matrix


def _vanishing_factor(p: fmpq_poly, enclose: Callable[[], arb]) -> fmpq_poly:
    """The one irreducible factor that has this root: every other is proved nonzero there."""
    factors, precisions = [factor for factor, _ in p.factor()[1]], balls.precisions()
    while len(factors) > 1:
        with working_precision(next(precisions)):
            value = enclose()
            factors = [f for f in factors if not abs(f.numer()(value)) > 0]
    return factors[0]


def square_root(tower: Tower, number: Polynomial, value_at: ValueAt) -> Polynomial | None:
    """The positive root of a positive irrational, if it lies among the numbers it is made of."""
    relations = tower.relations_under(number)
    if math.prod(r.degree for r in relations) > cost.LARGEST_FIELD_DEGREE // 8:
        return None
    norm = _multiplication(tower, relations, number).det()
    if norm < 0 or not (norm.p.is_square() and norm.q.is_square()):
        return None
    # The same numbers, below one more variable for the root.
    wider = Tower(0, len(tower.gens) + 1)
    root, *others = wider.gens

    def lifted(p: Polynomial) -> Polynomial:
        return p.compose(*others, ctx=wider.context)

    def value(place: int) -> arb:
        return value_at(place - 1) if place else balls.of_polynomial(number, value_at).sqrt()

    wider.relations = [Relation(r.place + 1, r.degree, lifted(r.polynomial)) for r in relations]
    found = minimal_relation(wider, 0, root * root - lifted(number), value)
    if found.degree > 1:
        return None
    return (root - found.polynomial).compose(tower.zero, *tower.gens, ctx=tower.context)
