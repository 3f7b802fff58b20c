"""Numbers written as text. Nothing is evaluated."""

import re

from flint import fmpq, fmpz

from exactqr._arithmetic.binary import binary_value
from exactqr._errors import InputError, TooLarge

#: No entry may be scaled by more than this power of ten, up or down.
LARGEST_EXPONENT = 1_000_000

_DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdDqQ][+-]?[0-9]+)?"
_HEX = r"0[xX](?:[0-9a-fA-F]+\.?[0-9a-fA-F]*|\.[0-9a-fA-F]+)(?:[pP][+-]?[0-9]+)?"
# The atomic groups keep a long run of digits from being matched in quadratically many ways.
_SIZE = rf"(?>{_HEX}|{_DECIMAL})(?:\s*//?\s*(?>{_DECIMAL}))?"
_UNIT = r"\s*\*?\s*(?:im|[ijIJ])"
_REAL = re.compile(rf"([+-]?)\s*({_SIZE})")
_IMAGINARY = re.compile(rf"([+-]?)\s*(?:({_SIZE}){_UNIT}|[ijI])")
_COMPLEX = re.compile(rf"([+-]?\s*{_SIZE})\s*([+-].*)")
_PAIR = re.compile(r"\(([^,()]+),([^,()]+)\)")


def parse_number(text: str) -> tuple[fmpq, fmpq | None] | None:
    """The real and imaginary parts that `text` spells, or None if it is no plain number.

    >>> parse_number("2.5D+02"), parse_number("1/3 − 2i"), parse_number("x")
    ((250, None), (1/3, -2), None)
    """
    text = text.strip().replace("−", "-")
    if pair := _PAIR.fullmatch(text):
        real, imaginary = _signed(_REAL, pair[1].strip()), _signed(_REAL, pair[2].strip())
        return None if real is None or imaginary is None else (real, imaginary)
    if text[:1] == "(" and text[-1:] == ")":
        text = text[1:-1].strip()
    if (real := _signed(_REAL, text)) is not None:
        return real, None
    real = fmpq(0)
    if both := _COMPLEX.fullmatch(text):
        real, text = _signed(_REAL, both[1]), both[2]
    imaginary = _signed(_IMAGINARY, text)
    return None if imaginary is None else (real, imaginary)


def _signed(pattern: re.Pattern[str], text: str) -> fmpq | None:
    match = pattern.fullmatch(text)
    if match is None:
        return None
    top, slash, bottom = (match[2] or "1").partition("/")
    value = _unsigned(top.strip())
    if slash:
        divisor = _unsigned(bottom.lstrip("/").strip())
        if not divisor:
            raise InputError("it divides by zero. Give a finite number")
        value /= divisor
    return -value if match[1] == "-" else value


def _unsigned(text: str) -> fmpq:
    hexadecimal = text[:2] in ("0x", "0X")
    digits, *power = re.split("[pP]", text[2:]) if hexadecimal else re.split("[eEdDqQ]", text)
    whole, _, fraction = digits.partition(".")
    exponent = checked_exponent(fmpz(power[0].lstrip("+"))) if power else 0
    if hexadecimal:
        return binary_value(int(whole + fraction, 16), exponent - 4 * len(fraction))
    return fmpz(whole + fraction) * fmpq(10) ** (exponent - len(fraction))


def checked_exponent(exponent: int | fmpz, base: int = 10) -> int:
    if abs(exponent) > LARGEST_EXPONENT * (4 if base == 2 else 1):
        raise TooLarge(
            f"its exponent is beyond ±{LARGEST_EXPONENT:,} decimal places, and no arithmetic "
            "here holds such a number. Scale the matrix"
        )
    return int(exponent)
