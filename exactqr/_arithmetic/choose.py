"""From the value of `over=` to an arithmetic. Each is imported when it is first needed."""

import re
from collections.abc import Sequence
from fractions import Fraction

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.rational import Exact
from exactqr._arithmetic.floats.arithmetic import Floats
from exactqr._arithmetic.scalars import ScalarArithmetic, Scalars
from exactqr._errors import InputError

Over = str | Scalars


def arithmetic_named(over: Over, tol: Fraction | None = None) -> Arithmetic:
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
    needs = {block.needs for block in blocks}
    balls = [name for name in needs if name.startswith("ball:")]
    if balls:
        return max(balls, key=lambda name: int(name.removeprefix("ball:")))
    return "symbolic" if "symbolic" in needs else "exact"


def without_radii(over: Over) -> Over:
    """The arithmetic for a step whose result is the input of a call in `over`."""
    return "exact" if isinstance(over, str) and over.startswith("ball:") else over
