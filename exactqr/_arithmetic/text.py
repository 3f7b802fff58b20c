"""Numbers as short text or LaTeX. Nothing here turns a long integer into digits."""

import math

from flint import fmpq, fmpz

from exactqr._kernels.arrays import ComplexParts
from exactqr._kernels.binary import Binary, binary_value

#: An exact number with more bits than this is shown as a decimal, marked ≈.
LONGEST_EXACT_BITS = 130


def decimal_text(number: Binary, digits: int, latex: bool = False) -> str:
    """A binary number to `digits` significant digits.

    >>> decimal_text((3, -1), 5), decimal_text((1, 2000), 3)
    ('1.5', '1.15e+602')
    """
    mantissa, exponent = number
    if not mantissa:
        return "0"
    size = binary_value(abs(mantissa), exponent)
    power = math.floor(math.log10(abs(mantissa)) + exponent * math.log10(2)) - 1
    while len(text := str((size / fmpq(10) ** (power + 1 - digits)).round())) > digits:
        power += 1
    if -5 < power < 0:
        text, power = "0" * -power + text, 0
    point = power + 1 if 0 <= power < digits else 1
    text = f"{text[:point]}.{text[point:]}".rstrip("0").rstrip(".")
    if point != power + 1:
        text += rf"\cdot 10^{{{power}}}" if latex else f"e{power:+03d}"
    return "-" + text if mantissa < 0 else text


def binary_text(entry: ComplexParts, digits: int, latex: bool = False) -> str:
    """A 1×1 array of binary numbers, real or complex."""
    return complex_text(*(decimal_text(part[0, 0], digits, latex) for part in entry.parts))


def complex_text(real: str, imaginary: str = "0") -> str:
    if imaginary == "0":
        return real
    sign, size = ("-", imaginary[1:]) if imaginary[0] == "-" else ("+", imaginary)
    term = "i" if size == "1" else f"{size}i" if size.isalnum() or "." in size else f"({size})i"
    return sign.strip("+") + term if real == "0" else real + sign + term


def surd_text(coefficient: fmpq, radicand: fmpz, latex: bool = False) -> str:
    """coefficient·√radicand.

    >>> surd_text(fmpq(-3, 4), fmpz(2))
    '-3√2/4'
    """
    if not coefficient:
        return "0"
    top = str(abs(coefficient.p))
    if radicand != 1:
        top = ("" if top == "1" else top) + (rf"\sqrt{{{radicand}}}" if latex else f"√{radicand}")
    if coefficient.q != 1:
        top = rf"\frac{{{top}}}{{{coefficient.q}}}" if latex else f"{top}/{coefficient.q}"
    return "-" + top if coefficient < 0 else top
