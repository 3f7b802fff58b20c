"""`exactqr verify`"""

import inspect
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import click

from exactqr._cli.calls import Family
from exactqr._cli.operands import Call
from exactqr._cli.options import Command
from exactqr._cli.output import emit, finish
from exactqr._errors import InputError
from exactqr._matrix.entries import read_size, shown
from exactqr._problems.registry import VERIFIERS

_PRECISIONS = {"bfloat16": 8, "float16": 11, "float32": 24, "float64": 53, "float128": 113}
_OPTIONS = [
    click.option(
        "--eps",
        metavar="NUMBER",
        help="The unit roundoff: 1e-8, 2^-24, or a format such as float32. Default: by the files.",
    ),
    click.option(
        "--digits",
        type=click.IntRange(1, 100_000),
        metavar="N",
        help="Judge an answer that was printed with N significant digits.",
    ),
]


def _extras(function: Callable[..., Any]) -> list[Command]:
    return _OPTIONS if "eps" in inspect.signature(function).parameters else []


def _verify(call: Call, as_json: bool, eps: str | None = None, digits: int | None = None) -> None:
    roundoffs = [*([_roundoff(eps)] if eps else []), *([_printing(digits)] if digits else [])]
    report = call(eps=max(roundoffs)) if roundoffs else call()
    emit(as_json, report)
    finish(report.ok)


def _roundoff(text: str) -> Fraction:
    power = re.fullmatch(r"2(?:\^|\*\*)\(?-([0-9]{1,6})\)?", text)
    bits = int(power[1]) if power else _PRECISIONS.get(text)
    eps = Fraction(1, 2**bits) if bits else read_size(text, "--eps")
    if eps >= 1:
        raise InputError(f"--eps is {shown(text)}. Give a unit roundoff below 1.")
    return eps


def _printing(digits: int) -> Fraction:
    """The eps for so many printed digits.

    Printing moves an entry by up to 5·10^−digits of itself. LAPACK's threshold of 30 leaves room
    for a whole algorithm's errors, and a tenth of that is enough for one rounding.
    """
    return max(Fraction(1, 2 * 10**digits), Fraction(digits <= 17, 2**53))


command = Family(
    "Prove a computed result right or wrong. The exit code is 1 if it is wrong.",
    _verify,
    dict(sorted(VERIFIERS.items())),
    _extras,
    reserved=["eps"],
)
