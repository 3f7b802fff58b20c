"""From the value of `over=` to an arithmetic. Each is imported when it is first needed."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.arithmetic import Exact
from exactqr._arithmetic.floats.arithmetic import Floats
from exactqr._arithmetic.scalars import ScalarArithmetic, Scalars
from exactqr._errors import InputError

Over = str | Scalars


def arithmetic_named(over: Over, tol: Fraction | None = None) -> Arithmetic[Any]:
    """A fresh arithmetic for one call."""
    if isinstance(over, Scalars):
        return ScalarArithmetic(over, tol)
    name = over if isinstance(over, str) else ""
    if name == "exact":
        return Exact(tol)
    if name in ("float64", "float32"):
        return Floats(name, tol)
    if name == "symbolic":
        from exactqr._arithmetic.symbolic.arithmetic import Symbolic

        return Symbolic(tol)
    if match := re.fullmatch(r"(mp|ball):([1-9][0-9]{0,17})", name):
        if match[1] == "mp":
            from exactqr._arithmetic.mp.arithmetic import Multiprecision

            return Multiprecision(int(match[2]), tol)
        from exactqr._arithmetic.ball.arithmetic import Balls

        return Balls(int(match[2]), tol)
    raise InputError(
        f'over={over!r} names no arithmetic. Use "exact", "float64", "float32", "mp:N", '
        '"ball:N" (N is the number of digits), "symbolic", or a Scalars object.'
    )


def lossless_over(blocks: Sequence[Block]) -> str:
    """The least arithmetic that holds all these blocks: exact, else symbolic, else balls."""
    if digits := max((block.proved_digits or 0 for block in blocks), default=0):
        return f"ball:{digits}"
    return "symbolic" if any(block.needs == "symbolic" for block in blocks) else "exact"
