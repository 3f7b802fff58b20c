"""Which variables a field needs for some atoms, and in what order."""

import math
from collections.abc import Iterable
from typing import Any

import sympy
from flint import fmpq, fmpz

from exactqr._arithmetic.exact.values import extracted
from exactqr._arithmetic.symbolic import atoms
from exactqr._arithmetic.symbolic.atoms import Expression
from exactqr._arithmetic.symbolic.tower import coprime_base

#: Each function whose square is 1 + sign·(its partner)².
PARTNERS = {sympy.cos: (sympy.sin, -1), sympy.cosh: (sympy.sinh, 1)}


def sorted_out(members: Iterable[Expression]) -> tuple[list[fmpz], dict[Any, Any], list[Any]]:
    """Independent integer radicands; the exponent of which each base's are multiples; the rest."""
    units: dict[Any, Any] = {}
    radicands, others = set(), []
    for member in members:
        triples = atoms.powers(member)
        if triples is None:
            others.append(member)
        for base, u, c in triples or ():
            is_root = u is sympy.S.One and base is not sympy.E
            if is_root and c.q == 2 and base.is_Rational:
                radicands.add(extracted(fmpq(base.p, base.q))[1])
            elif not (is_root and c.q == 1):
                unit = sympy.Rational(1, c.q) if is_root else abs(c)
                old = units.get((base, u), unit)
                units[base, u] = sympy.Rational(math.gcd(old.p, unit.p), math.lcm(old.q, unit.q))
    base = coprime_base(sorted(radicands), fmpz.gcd, fmpz.__floordiv__, lambda n: n == 1)
    return sorted(n for n in base if not n.is_square()), units, others


def unit_power(base: Expression, u: Expression, unit: Any) -> Expression:
    if base is sympy.E:
        return sympy.exp(unit * u, evaluate=False) if unit * u != 1 else base
    return sympy.Pow(base, unit * u, evaluate=False)


def dependence(atom: Expression) -> tuple[Any, ...]:
    """An order in which each atom comes after those inside it, and a cosine after its sine."""
    inside = len(atoms.atoms([atom]))
    return inside, atom.func in PARTNERS, atoms.sort_key(atom)
