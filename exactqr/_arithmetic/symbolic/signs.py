"""Proofs about one polynomial's sign, and points at which several are proved nonzero."""

import math
import random
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple

import sympy
from flint import arb, arb_mat, fmpq

from exactqr._arithmetic.precision import working_precision
from exactqr._arithmetic.symbolic import atoms, balls, cost
from exactqr._arithmetic.symbolic.field import Field
from exactqr._arithmetic.symbolic.numbers import univariate
from exactqr._arithmetic.symbolic.tower import Polynomial

_POINTS = 200
#: How many points in the domain get a high precision, before the search is given up.
_PRECISE_POINTS = 3
_LARGEST_ISOLATED_DEGREE = 120
#: Roots can be as close as the coefficients are long, and Arb then parts them bit by bit.
_LONGEST_ISOLATED_BITS = 3_000


class Sign(NamedTuple):
    """side·value ≥ 0 everywhere, and > 0 if `strict`. The side is 0 if that is not known."""

    side: int = 0
    strict: bool = False


def sign(field: Field, p: Polynomial) -> Sign:
    """What holds for all values of the symbols."""
    if field.is_constant(p):
        side = field.sign(p)
        return Sign(side, bool(side))
    plain = by_terms(field, p)
    return plain if plain.strict else _by_roots(field, p) or plain


def by_terms(field: Field, p: Polynomial) -> Sign:
    """The sign that all the terms share."""
    known = {k: _of_atom(field.generators[k]) for k, d in enumerate(p.degrees()) if d > 0}
    side, strict = 0, False
    for powers, coefficient in p.terms():
        odd = (each.side for k, each in known.items() if powers[k] % 2)
        term = math.prod(odd, start=1 if coefficient > 0 else -1)
        if not term or term == -side:
            return Sign()
        side = term
        strict = strict or all(each.strict for k, each in known.items() if powers[k])
    return Sign(side, strict)


@lru_cache(maxsize=4096)
def _of_atom(atom: sympy.Expr) -> Sign:
    if not atom.free_symbols:
        side = balls.sign(atom)
        return Sign(side, bool(side))
    if triples := atoms.powers(atom):
        return Sign(1, triples[0][1] != 1)
    if atom.is_Symbol:
        side = 1 if atom.is_nonnegative else -1 if atom.is_nonpositive else 0
        return Sign(side, bool(side) and atom.is_zero is False)
    return Sign(1, True) if isinstance(atom, sympy.cosh) else Sign()


def _by_roots(field: Field, p: Polynomial) -> Sign | None:
    """The sign of a polynomial in one variable that has no root in that variable's range."""
    tower = field.tower
    place, *others = tower.variables(p)
    degree = p.degrees()[place] * math.prod(r.degree for r in tower.relations_under(p))
    if others or degree > _LARGEST_ISOLATED_DEGREE or cost.bits(p) > _LONGEST_ISOLATED_BITS:
        return None
    atom = field.generators[place]
    side, is_bounded = _of_atom(atom).side, isinstance(atom, sympy.sin | sympy.cos)
    norm = univariate(tower.cofactor(p)[1], place).numer()
    with working_precision(64):
        for root in balls.real_roots([int(c) for c in norm.coeffs()]):
            if side * root < 0 or (is_bounded and abs(root) > 1):
                continue
            # This root may be only a conjugate's.
            value_at = partial(lambda k, x: x if k == place else field.constant(k), x=root)
            if not abs(balls.of_polynomial(p, value_at)) > 0:
                return None
    return Sign(field.sign(p.subs({place: 0})), True)


def sample(symbol: sympy.Symbol, index: int) -> fmpq | None:
    """Value number `index` for a symbol, within its assumptions. It is the same in each run."""
    draw = random.Random(f"{symbol.name} {getattr(symbol, 'dummy_index', '')} {index}")
    for _ in range(20):
        scale = fmpq(10) ** draw.choice([0, 0, 0, 0, 1, 1, 1, 2, -1, 3, 6, -4][: 1 + index // 2])
        value = fmpq(draw.randrange(-1000, 1000), 1009) * scale
        if symbol.is_integer:
            value = fmpq(draw.randrange(-20 - index, 20 + index))
        if symbol.is_nonnegative or symbol.is_nonpositive:
            value = abs(value) if symbol.is_nonnegative else -abs(value)
        if not broken_assumptions(symbol, balls.to_sympy(value)):
            return value
    return None


def broken_assumptions(symbol: sympy.Symbol, value: sympy.Expr) -> list[str]:
    """The assumptions of a symbol that a value is known to break."""
    return [
        name
        for name, assumed in symbol.assumptions0.items()
        if getattr(value, f"is_{name}") is (not assumed)
    ]


def has_witness(
    field: Field, nonzero: Sequence[Polynomial], positive: Sequence[Polynomial]
) -> bool:
    """Whether one point is found where all of these hold together."""
    tried = 0
    last = balls.LAST_BITS + 4 * max(map(cost.bits, nonzero), default=0)
    for index in range(_POINTS if field.symbols else 1):
        point = {x: value for x in field.symbols if (value := sample(x, index)) is not None}
        for bits in balls.precisions(128, last if tried < _PRECISE_POINTS else 128):
            with working_precision(bits):
                value_at = cache(partial(_value, field, point))
                bounds = [balls.of_polynomial(p, value_at) for p in positive]
                if any(bound < 0 for bound in bounds):
                    break
                if all(bound > 0 for bound in bounds) and all(
                    abs(balls.of_polynomial(p, value_at)) > 0 for p in reversed(nonzero)
                ):
                    return True
        else:
            tried += 1
    return False


def has_full_rank(field: Field, rows: Sequence[Sequence[Polynomial]]) -> bool:
    """Whether ball arithmetic proves it at one point."""
    point = {x: value for x in field.symbols if (value := sample(x, 0)) is not None}

    def gram_determinant() -> arb:
        value_at = cache(partial(_value, field, point))
        M = arb_mat([[balls.of_polynomial(p, value_at) for p in row] for row in rows])
        return (M.transpose() * M if M.nrows() > M.ncols() else M * M.transpose()).det()

    return balls.sign_of(gram_determinant) > 0


def _value(field: Field, point: dict[sympy.Symbol, fmpq], place: int) -> arb:
    return balls.of_expression(field.generators[place], point)
