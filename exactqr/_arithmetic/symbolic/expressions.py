"""Polynomials as SymPy expressions, built without the evaluation that would be slow."""

from collections.abc import Sequence
from functools import cmp_to_key, lru_cache

import sympy

from exactqr._arithmetic.symbolic.atoms import Expression
from exactqr._arithmetic.symbolic.balls import to_sympy
from exactqr._arithmetic.symbolic.tower import Polynomial
from exactqr._pickles import stable

#: SymPy tries to factor what it takes the root of, so a longer radicand is left unevaluated.
_LONGEST_EVALUATED_ROOT = 512
_SYMPY_ORDER = cmp_to_key(sympy.Basic.compare)


def _is_long_root(value: Expression) -> bool:
    return bool(value.is_Pow and value.base.is_Integer) and (
        value.base.p.bit_length() > _LONGEST_EVALUATED_ROOT
    )


def abs_argument(value: Expression) -> Expression | None:
    """u, if this is √(u²) or its reciprocal. All symbols are real, so that is |u|."""
    is_root = value.is_Pow and value.exp in (sympy.S.Half, -sympy.S.Half)
    return value.base.base if is_root and value.base.is_Pow and value.base.exp == 2 else None


def _is_slow(value: Expression) -> bool:
    """SymPy would factor a long radicand, and multiply out u in √(u²) to look for its angle."""
    return _is_long_root(value) or abs_argument(value) is not None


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
            return absolute(base.base) ** power
        return sympy.Pow(base, generator.exp * power)
    return generator**power


def absolute(value: Expression, side: int = 1) -> Expression:
    """|value|^side. For plain symbols it is √(value²), whose square SymPy knows unassumed."""
    if all(x.is_real for x in value.free_symbols):
        return sympy.Abs(value, evaluate=False) ** side
    return sympy.Pow(sympy.Pow(value, 2, evaluate=False), sympy.Rational(side, 2), evaluate=False)


def of_polynomial(generators: Sequence[Expression], p: Polynomial) -> Expression:
    used = [(k, generators[k]) for k, degree in enumerate(p.degrees()) if degree > 0]
    terms = [
        (to_sympy(c), [_raised(x, int(powers[k])) for k, x in used if powers[k]])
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


def root_of(radicand: Expression) -> Expression:
    """√radicand, without SymPy's attempt to factor it."""
    return sympy.Pow(radicand, sympy.S.Half, evaluate=False)


def square_root(radicand: Expression, side: int = 1) -> Expression:
    if radicand.is_Rational and (radicand.p * radicand.q).bit_length() > _LONGEST_EVALUATED_ROOT:
        root = root_of(sympy.Integer(radicand.p * radicand.q))
        return product([sympy.Rational(1, radicand.q if side > 0 else radicand.p), root])
    return sympy.Pow(radicand, sympy.Rational(side, 2))


@stable
class Frozen:
    """An expression that comes out of a pickle as it went in. SymPy would evaluate it."""

    def __init__(self, value: Expression) -> None:
        self.value = value

    def __reduce__(self) -> tuple[object, ...]:
        value = self.value
        if value.is_Add or value.is_Mul or value.is_Pow or isinstance(value, sympy.Abs | sympy.exp):
            return _thawed, (value.func, [Frozen(argument) for argument in value.args])
        return Frozen, (value,)


def _thawed(function: type[Expression], arguments: list[Frozen]) -> Frozen:
    return Frozen(function(*(argument.value for argument in arguments), evaluate=False))
