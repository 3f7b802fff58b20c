"""SymPy expressions as sums, products and whole powers of i and of real *atoms*."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Literal, TypeAlias

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from exactqr._arithmetic.symbolic import balls
from exactqr._errors import InputError, TooLarge, Undecided

Expression: TypeAlias = sympy.Expr
#: A value, what it must be, and the part of an entry that needs it.
Requirement = tuple[Expression, Literal["nonzero", "nonnegative"], Expression]

DEEPEST = 100
#: The real and imaginary parts of a function are several times as long as its argument.
_LARGEST_COMPLEX_CALL = 30

_REWRITTEN = {
    sympy.tan: lambda u: sympy.sin(u) / sympy.cos(u),
    sympy.cot: lambda u: sympy.cos(u) / sympy.sin(u),
    sympy.sec: lambda u: 1 / sympy.cos(u),
    sympy.csc: lambda u: 1 / sympy.sin(u),
    sympy.tanh: lambda u: sympy.sinh(u) / sympy.cosh(u),
    sympy.coth: lambda u: sympy.cosh(u) / sympy.sinh(u),
    sympy.sech: lambda u: 1 / sympy.cosh(u),
    sympy.csch: lambda u: 1 / sympy.sinh(u),
    sympy.acot: lambda u: sympy.atan(1 / u),
    sympy.asec: lambda u: sympy.acos(1 / u),
    sympy.acsc: lambda u: sympy.asin(1 / u),
    sympy.sign: lambda u: u / sympy.Abs(u),
}
#: What must not be negative for a function to be real, and whether it may be zero.
_DOMAINS = {
    sympy.log: (lambda u: u, False),
    sympy.gamma: (lambda u: u, False),
    sympy.zeta: (lambda u: u - 1, False),
    sympy.asin: (lambda u: 1 - u**2, True),
    sympy.acos: (lambda u: 1 - u**2, True),
    sympy.acosh: (lambda u: u - 1, True),
    sympy.atanh: (lambda u: 1 - u**2, False),
}


def _is_longer(value: Expression, parts: int) -> bool:
    return next(islice(sympy.preorder_traversal(value), parts, None), None) is not None


def height_bits(value: Expression) -> int:
    """The length of the longest numerator or denominator in an expression."""
    return max((max(abs(x.p), x.q).bit_length() for x in value.atoms(sympy.Rational)), default=0)


def brief(value: Expression) -> str:
    """An expression, short enough for a message."""
    if height_bits(value) > 600 or _is_longer(value, 400):
        return "a long expression"
    text = str(value)
    return text if len(text) <= 120 else text[:117] + "…"


def sort_key(value: Expression) -> tuple[object, ...]:
    """SymPy's own prints the base of a power, and Python refuses to print a long integer."""
    long = [n for n in value.atoms(sympy.Rational) if max(abs(n.p), n.q).bit_length() > 10_000]
    return sympy.default_sort_key(value.xreplace({n: sympy.Integer(hash(n.p)) for n in long}))


def require_shallow(value: Expression) -> None:
    """Raise `TooLarge` before one of SymPy's recursions could fail."""
    level, count = {id(value): value}, 0
    while level:
        level = {id(part): part for node in level.values() for part in node.args}
        count += 1
        if count > DEEPEST:
            raise TooLarge(f"The formula is nested more than {DEEPEST} deep. Multiply it out.")


def real_twins(symbols: Iterable[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Symbol]:
    """For each symbol that SymPy does not know to be real, one of the same name that it does."""
    return {
        x: type(x)(x.name, **(x.assumptions0 | {"real": True}))
        for x in symbols
        if isinstance(x, sympy.Symbol) and x.is_real is None
    }


def real_form(value: Expression) -> Expression:
    """The same value, where i appears inside no root or function. Symbols count as real."""
    if value.is_Symbol:
        if not value.is_real and (value.is_complex or value.is_real is False):
            raise InputError(
                f"The symbol {value} is not real. Write it as a + I*b, with two real symbols."
            )
        return sympy.S.Zero if value.is_zero else value
    if isinstance(value, sympy.Indexed | MatrixElement):
        raise InputError(f"{brief(value)} is an element of an array. Use a Symbol in its place.")
    if value in (sympy.GoldenRatio, sympy.TribonacciConstant):
        return value.rewrite(sympy.sqrt)
    if isinstance(value, sympy.AlgebraicNumber):
        return real_form(value.as_expr())
    if isinstance(value, sympy.CRootOf):
        parts = (part(value, evaluate=False) for part in (sympy.re, sympy.im))
        return value if value.is_real else next(parts) + sympy.I * next(parts)
    if value.is_Atom or is_algebraic_leaf(value):
        return value
    if value.func in _REWRITTEN:
        return real_form(_REWRITTEN[value.func](*value.args))
    if isinstance(value, sympy.conjugate | sympy.re | sympy.im):
        z = real_form(value.args[0])
        mirrored = z.xreplace({sympy.I: -sympy.I})
        halves = {sympy.re: (z + mirrored) / 2, sympy.im: (z - mirrored) / (2 * sympy.I)}
        return halves.get(value.func, mirrored)
    if not (value.is_Add or value.is_Mul or value.is_Pow or value.func in balls.FUNCTIONS):
        if not value.xreplace(real_twins(value.free_symbols)).is_real:
            raise _not_real(value)
        return value
    arguments = tuple(map(real_form, value.args))
    if arguments != value.args:
        return real_form(value.func(*arguments))
    if value.is_Pow and value.base == 0:
        return value.base**value.exp
    if is_arithmetic(value):
        return value
    if any(argument.has(sympy.I) for argument in arguments):
        return _from_complex(value)
    if value.is_Pow and value.base.is_number and balls.sign(value.base) < 0:
        angle = sympy.pi * value.exp
        return real_form(
            (-value.base) ** value.exp * (sympy.cos(angle) + sympy.I * sympy.sin(angle))
        )
    return value


def _from_complex(value: Expression) -> Expression:
    if _is_longer(value, _LARGEST_COMPLEX_CALL):
        raise _not_real(value)
    twins = {x: sympy.Dummy(real=True) for x in value.free_symbols if not x.is_real}
    real = value.xreplace(twins)
    if value.is_Pow and value.is_number and value.exp.is_Rational and value.exp.q == 2:
        a, b = value.base.as_real_imag()
        if side := balls.sign(b):
            size = sympy.sqrt(a**2 + b**2)
            root = sympy.sqrt((size + a) / 2) + side * sympy.I * sympy.sqrt((size - a) / 2)
            return real_form(root) ** value.exp.p
    parts = real.as_real_imag()
    if any(part.has(sympy.I, sympy.re, sympy.im, sympy.arg) for part in parts):
        raise _not_real(value)
    re, im = (part.xreplace({twin: x for x, twin in twins.items()}) for part in parts)
    return real_form(re) + sympy.I * real_form(im)


def _not_real(value: Expression) -> Undecided:
    return Undecided(
        f"Cannot tell the real and imaginary parts of {brief(value)}. Put a symbol in its place."
    )


def is_arithmetic(value: Expression) -> bool:
    return bool(value.is_Add or value.is_Mul or (value.is_Pow and value.exp.is_Integer))


def is_algebraic_leaf(value: Expression) -> bool:
    """Whether this is an algebraic number that is not written with roots of simpler ones."""
    if isinstance(value, sympy.sin | sympy.cos):
        return bool(value.args[0].as_coeff_Mul(rational=True)[1] is sympy.pi)
    inner = value.args[0] if isinstance(value, sympy.re | sympy.im) else value
    return isinstance(inner, sympy.CRootOf)


def is_algebraic(value: Expression) -> bool:
    if value.is_Rational or is_algebraic_leaf(value):
        return True
    is_built = value.is_Add or value.is_Mul or (value.is_Pow and value.exp.is_Rational)
    return bool(is_built) and all(map(is_algebraic, value.args))


def powers(value: Expression) -> list[tuple[Expression, Expression, sympy.Rational]] | None:
    """A root, an exponential or |u| as factors base^(c·u): the triples (base, u, rational c)."""
    if isinstance(value, sympy.Abs):
        return [(sympy.Pow(value.args[0], 2, evaluate=False), sympy.S.One, sympy.S.Half)]
    if not (value.is_Pow or isinstance(value, sympy.exp) or value is sympy.E):
        return None
    base, exponent = value.args if value.is_Pow else (sympy.E, (*value.args, sympy.S.One)[0])
    return [
        (base, *term.as_coeff_Mul(rational=True)[::-1]) for term in sympy.Add.make_args(exponent)
    ]


def inner_parts(value: Expression) -> tuple[Expression, ...]:
    """The arguments that have a real form of their own."""
    if is_algebraic_leaf(value):
        return ()
    is_known = value.is_Add or value.is_Mul or value.is_Pow or value.func in balls.FUNCTIONS
    return value.args if is_known else tuple(value.free_symbols - {value})


def nodes(values: Iterable[Expression]) -> Iterator[Expression]:
    """Each distinct part of some real forms."""
    waiting, seen = list(values)[::-1], set()
    while waiting:
        value = waiting.pop()
        if value not in seen:
            seen.add(value)
            yield value
            waiting += inner_parts(value)


def atoms(values: Iterable[Expression]) -> frozenset[Expression]:
    return frozenset(
        value
        for value in nodes(values)
        if not (value.is_Rational or value is sympy.I or is_arithmetic(value))
    )


def requirements(values: Iterable[Expression]) -> Iterator[Requirement]:
    """What must hold for these real forms to be finite, and their atoms real."""
    for value in nodes(values):
        if value.is_Pow and not value.base.is_Rational:
            if not value.exp.is_Integer:
                yield value.base, "nonnegative", value
            if not (value.exp.is_Rational and value.exp > 0):
                yield value.base, "nonzero", value
        elif value.func in _DOMAINS:
            bound, may_be_zero = _DOMAINS[value.func]
            yield bound(value.args[0]), "nonnegative", value
            if not may_be_zero:
                yield bound(value.args[0]), "nonzero", value
        elif isinstance(value, sympy.atan2):
            yield value.args[0] ** 2 + value.args[1] ** 2, "nonzero", value


def one_symbol_per_name(symbols: Iterable[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Symbol]:
    """Text gives plain symbols, so those of one name are one: the one that assumes most."""
    named: dict[object, list[sympy.Symbol]] = {}
    for x in symbols:
        named.setdefault(x if x.is_Dummy else x.name, []).append(x)
    renamed = {}
    for group in named.values():
        *others, chosen = sorted(group, key=lambda x: len(x.assumptions0))
        for other in others:
            if not other.assumptions0.items() <= chosen.assumptions0.items():
                raise InputError(
                    f"Two symbols are named {chosen}, with different assumptions. "
                    "Use one symbol, or two names."
                )
            renamed[other] = chosen
    return renamed
