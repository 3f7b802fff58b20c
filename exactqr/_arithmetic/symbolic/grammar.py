"""Entries written as text, such as `x+1`, `sqrt(3)/2` and `t^2`. Nothing is evaluated as code.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = {"+" | "-"} power
    power   = atom [("^" | "**") signed]
    atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")" | "√" atom

SymPy works out powers and roots of numbers as soon as it sees them, so the size of each value
is bounded before it is built.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sympy
from sympy.polys.polyerrors import BasePolynomialError

from exactqr._arithmetic.symbolic import cost
from exactqr._arithmetic.symbolic.sizes import (
    MOST_BITS,
    Value,
    bounded,
    combined,
    finite,
    number,
    real_root,
    require_moderate,
    too_large,
)
from exactqr._errors import InputError, TooLarge

LONGEST_TEXT = 100_000
DEEPEST_BRACKETS = 30
DEEPEST_FUNCTIONS = 4
MOST_FUNCTIONS = 200
#: Of all the numbers inside the roots and functions of one entry.
MOST_INNER_BITS = 2_000
LARGEST_ARGUMENT = 10_000

_TOKEN = re.compile(
    r"\s*+(?:(?P<number>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?+[0-9]++)?+)(?P<unit>[ijI]\b)?"
    r"|(?P<name>[^\W\d]\w*+)|(?P<sign>\*\*|[-+*/^(),√])|(?P<other>\S))"
)
_SPELLINGS = str.maketrans("−–·×", "--**")
_CONSTANTS = {"i": sympy.I, "I": sympy.I, "pi": sympy.pi, "π": sympy.pi}
_CIRCULAR = ["sin", "cos", "tan", "cot", "sec", "csc"]
_INVERTED = [*_CIRCULAR, "sinh", "cosh", "tanh"]
_FUNCTIONS = (
    {name + h: getattr(sympy, name + h) for name in _CIRCULAR for h in ("", "h")}
    | {arc + name: getattr(sympy, "a" + name) for name in _INVERTED for arc in ("a", "arc")}
    | {"exp": sympy.exp, "log": sympy.log, "ln": sympy.log, "abs": sympy.Abs, "Abs": sympy.Abs}
)
_ROOTS = {"sqrt": 2, "cbrt": 3, "root": None}


def parse_expression(text: str) -> Any:
    """The SymPy expression that `text` spells. An error's message is a clause about "it".

    >>> parse_expression("t^2 - sqrt(3)/2")
    t**2 - sqrt(3)/2
    """
    if len(text) > LONGEST_TEXT:
        raise too_large(f"is longer than {LONGEST_TEXT:,} characters")
    parser = _Parser(text)
    try:
        value = parser.sum().expression
    except (InputError, TooLarge):
        raise
    except (ArithmeticError, RecursionError, TypeError, ValueError, BasePolynomialError):
        raise InputError("SymPy cannot work it out. Write it more simply") from None
    if parser.token:
        raise parser.unexpected("an operator such as *")
    return value


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = _TOKEN.finditer(text.translate(_SPELLINGS).rstrip())
        self.token = next(self.tokens, None)
        self.depth = 0
        self.calls: set[Any] = set()
        self.inner_bits = 0.0

    def take(self, *signs: str) -> str | None:
        sign = self.token and self.token["sign"]
        if sign not in signs:
            return None
        self.token = next(self.tokens, None)
        return sign

    def unexpected(self, wanted: str) -> InputError:
        if self.token is None:
            return InputError(f"it is no number or formula: it ends where {wanted} should be")
        found = self.token[0].lstrip()
        return InputError(
            f"it is no number or formula: character {self.token.end() - len(found) + 1} is "
            f"{found[:20]!r}, where {wanted} should be"
        )

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > DEEPEST_BRACKETS:
            raise too_large(f"is nested more than {DEEPEST_BRACKETS} deep")
        yield
        self.depth -= 1

    def sum(self) -> Value:
        parts = [self.product()]
        while self.token and self.token["sign"] in ("+", "-"):
            parts.append(self.product())
        return combined(parts, is_sum=True)

    def product(self) -> Value:
        parts = [self.signed()]
        while sign := self.take("*", "/"):
            if sign == "/" and self.token and self.token["unit"]:
                size = self.token["number"][:20]
                raise InputError(f"its /{size}i has two readings. Write /{size}*i or /({size}*i)")
            part = self.signed()
            parts.append(part if sign == "*" else self.raised(part, Value(sympy.S.NegativeOne)))
        return combined(parts, is_sum=False)

    def signed(self) -> Value:
        is_negative = False
        while sign := self.take("+", "-"):
            is_negative ^= sign == "-"
        value = self.atom()
        if self.take("^", "**"):
            with self.nested():
                value = self.raised(value, self.signed())
        return value._replace(expression=-value.expression) if is_negative else value

    def atom(self) -> Value:
        if self.take("√"):
            with self.nested():
                return self.raised(self.atom(), Value(sympy.S.Half))
        if self.take("("):
            return self.arguments(1)[0]
        token = self.token
        if token is None or not (token["number"] or token["name"]):
            raise self.unexpected("a number, a name or a bracket")
        self.token = next(self.tokens, None)
        if token["number"]:
            return number(token["number"], bool(token["unit"]))
        name = token["name"]
        if name in _FUNCTIONS or name in _ROOTS or name == "CRootOf":
            if not self.take("("):
                raise self.unexpected(f"the bracket after {name}")
            return self.call(name)
        if self.token and self.token["sign"] == "(":
            raise InputError(
                f"it calls {name[:20]!r}, which is no function here. For a product, use *"
            )
        if name.lower() in ("nan", "inf", "infinity", "oo", "zoo"):
            raise InputError(f"it has {name} in it. Every entry must be finite")
        if name not in _CONSTANTS and not (name.isidentifier() and len(name) <= 100):
            raise InputError(f"{name[:20]!r} is no name for a symbol. Write a power as x^2")
        expression = _CONSTANTS.get(name) or sympy.Symbol(name)
        return Value(expression, degree=1, names=frozenset([expression]))

    def arguments(self, count: int) -> list[Value]:
        """What follows an opening bracket."""
        values = []
        with self.nested():
            for closing in "," * (count - 1) + ")":
                values.append(self.sum())
                if not self.take(closing):
                    raise self.unexpected(f"an operator or {closing!r}")
        return values

    def call(self, name: str) -> Value:
        if name in _ROOTS:
            base, *given = self.arguments(1 if _ROOTS[name] else 2)
            order = given[0] if given else Value(sympy.Integer(_ROOTS[name]))
            return self.raised(base, self.raised(order, Value(sympy.S.NegativeOne)))
        if name == "CRootOf":
            polynomial, index = self.arguments(2)
            bounds = self.opaque(name, polynomial, index)
            return bounds._replace(expression=real_root(polynomial, index))
        (argument,) = self.arguments(1)
        if name == "exp":
            return self.raised(Value(sympy.E, bits=2), argument)
        if name in _CIRCULAR:
            require_moderate(argument, 1e15)
        elif name.removesuffix("h") in _CIRCULAR:
            require_moderate(argument, LARGEST_ARGUMENT)
        bounds = self.opaque(name, argument)
        return bounds._replace(expression=finite(_FUNCTIONS[name](argument.expression)))

    def opaque(self, name: str, *arguments: Value) -> Value:
        """The bounds of a root or a function, which counts as one more symbol."""
        key = (name, *(argument.expression for argument in arguments))
        functions = 1 + max(argument.functions for argument in arguments)
        if key not in self.calls:
            self.calls.add(key)
            self.inner_bits += sum(x.bits for x in arguments if x.expression.is_number)
        if functions > DEEPEST_FUNCTIONS:
            raise too_large(f"has roots or functions nested more than {DEEPEST_FUNCTIONS} deep")
        if len(self.calls) > MOST_FUNCTIONS or self.inner_bits > MOST_INNER_BITS:
            raise too_large("has too many roots and functions, or too long numbers in them")
        bits = max(argument.bits for argument in arguments)
        return Value(None, degree=1, bits=bits, names=frozenset([key]), functions=functions)

    def raised(self, base: Value, exponent: Value) -> Value:
        power = exponent.expression
        if power.is_Integer:
            bounds, times = base, abs(power.p)
        else:
            # SymPy may take any rational in the exponent for a power of its own.
            require_moderate(exponent, LARGEST_ARGUMENT)
            rationals = power.atoms(sympy.Rational)
            if power.is_Rational and power.q > cost.LARGEST_FIELD_DEGREE:
                raise too_large(f"has a root of an order beyond {cost.LARGEST_FIELD_DEGREE}")
            bounds = self.opaque("^", base, exponent)
            bounds = bounds._replace(bits=bounds.bits + power.has(sympy.log) * exponent.bits)
            times = max((abs(x.p) // x.q + 1 for x in rationals), default=1)
        if times > MOST_BITS:
            raise too_large(f"has a power beyond {cost.LARGEST_DEGREE:,}")
        terms = math.exp(min(200, cost.log_choose(times + bounds.terms - 1, times)))
        bits = times * (bounds.bits + math.log2(bounds.terms))
        bounds = bounded(bounds._replace(terms=terms, degree=times * bounds.degree, bits=bits))
        return bounds._replace(expression=finite(base.expression**power))
