"""Parts of an entry, each with bounds on its size that are checked before it is built."""

import math
from typing import Any, NamedTuple

import sympy
from flint import fmpq, fmpz, fmpz_poly

from exactqr._arithmetic.precision import working_precision
from exactqr._arithmetic.symbolic import balls, cost, numbers
from exactqr._errors import InputError, TooLarge

#: Of the entry once it is multiplied out.
MOST_TERMS = 100_000
MOST_BITS = 400_000
_HIGHEST_ROOT_DEGREE = 64
_LONGEST_ROOT_BITS = 4_000


class Value(NamedTuple):
    """An expression, with bounds on what it multiplies out to."""

    expression: Any
    terms: float = 1
    degree: float = 0
    bits: float = 0
    names: frozenset[Any] = frozenset()
    #: How deeply roots and functions are nested in it.
    functions: int = 0


def too_large(reason: str) -> TooLarge:
    return TooLarge(f"it {reason}. Give a part of it a symbol of its own")


def bounded(value: Value) -> Value:
    """The bounds, checked before the expression is built."""
    if value.degree > cost.LARGEST_DEGREE:
        raise too_large(f"has a power beyond {cost.LARGEST_DEGREE:,}")
    terms = min(value.terms, cost.monomials([value.degree] * len(value.names), value.degree))
    if terms > MOST_TERMS:
        raise too_large(f"multiplies out to more than {MOST_TERMS:,} terms")
    if value.bits > MOST_BITS or terms * value.bits > 500 * MOST_BITS:
        raise too_large("works out to numbers that are too long")
    return value._replace(terms=terms)


def finite(expression: Any) -> Any:
    if expression.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds):
        raise InputError("it divides by zero, or is infinite. Give a finite value")
    return expression


def combined(parts: list[Value], is_sum: bool) -> Value:
    if len(parts) == 1:
        return parts[0]
    terms, degrees = [part.terms for part in parts], [part.degree for part in parts]
    # Denominators multiply in a sum too, so there the bits of fractions add up.
    fractions = [part.bits for part in parts if not is_sum or _has_fraction(part.expression)]
    bounds = Value(
        None,
        sum(terms) if is_sum else math.exp(min(200, sum(map(math.log, terms)))),
        max(degrees) if is_sum else sum(degrees),
        max(sum(fractions), *(part.bits for part in parts)) + is_sum * math.log2(len(parts)),
        frozenset().union(*(part.names for part in parts)),
        max(part.functions for part in parts),
    )
    build = sympy.Add if is_sum else sympy.Mul
    return bounded(bounds)._replace(expression=build(*(part.expression for part in parts)))


def _has_fraction(expression: Any) -> bool:
    return not expression.as_coeff_Mul()[0].is_Integer


def require_moderate(argument: Value, largest: float) -> None:
    """SymPy evaluates constants to learn their signs, and exp(exp(100)) would never end."""
    constant = argument.expression.as_independent(*argument.expression.free_symbols, as_Add=True)[0]
    if abs(constant.evalf(15)) > largest:
        raise too_large(f"has an exponent or an argument beyond {largest:,.0f}")


def number(text: str, is_imaginary: bool) -> Value:
    digits, _, power = text.lower().partition("e")
    whole, _, fraction = digits.partition(".")
    exponent = fmpz(power.lstrip("+") or 0) - len(fraction)
    if abs(exponent) > MOST_BITS // 4:
        raise too_large("works out to numbers that are too long")
    value = fmpz(whole + fraction) * fmpq(10) ** int(exponent)
    rational = sympy.Rational.from_coprime_ints(int(value.p), int(value.q))
    if is_imaginary:
        return Value(rational * sympy.I, 1, 1, value.height_bits(), frozenset([sympy.I]))
    return Value(rational, bits=math.log2(max(int(value.p), int(value.q))))


def real_root(polynomial: Value, index: Value) -> Any:
    """Real root number `index`, from the left, of an irreducible polynomial."""
    if polynomial.degree > _HIGHEST_ROOT_DEGREE or polynomial.bits > _LONGEST_ROOT_BITS:
        raise too_large("has a CRootOf of too long a polynomial")
    p, k = polynomial.expression, index.expression
    is_plain = len(polynomial.names) == len(p.free_symbols) == 1 and p.is_polynomial()
    coefficients = balls.integer_coefficients(sympy.Poly(p, domain="QQ")) if is_plain else []
    _, factors = fmpz_poly(coefficients).factor()
    if len(factors) == 1 and factors[0][1] == 1 and k.is_Integer:
        coefficients = [int(c) for c in factors[0][0].coeffs()]
        with working_precision(64):
            if 0 <= k < len(balls.real_roots(coefficients)):
                return numbers.real_root(coefficients, int(k))
    raise InputError(
        "its CRootOf names no real root. Give an irreducible polynomial in one symbol, and the "
        "number of real roots to the left of the one you mean"
    )
