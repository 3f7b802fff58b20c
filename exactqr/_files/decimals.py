"""The quick way for the usual file, in which every entry is a short real decimal."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpz

from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._kernels.arrays import ComplexParts, filled, objects
from exactqr._limits import require
from exactqr._matrix.literals import PLAIN
from exactqr._matrix.matrix import Matrix, wrap
from exactqr._progress import track


def from_columns(columns: Sequence[Sequence[str]], doubles: bool) -> Matrix | None:
    """The matrix, exactly or as the nearest doubles; None if the general reader is needed."""
    if not (columns and columns[0] and all(all(map(PLAIN.fullmatch, x)) for x in columns)):
        return None
    if doubles:
        array = np.array([list(map(float, column)) for column in columns]).T
        return wrap(FloatBlock(array), "exact") if np.isfinite(array).all() else None
    rows, digits = len(columns[0]), 0
    core, right = filled((rows, len(columns)), None), filled(len(columns), None)
    for j in track(range(len(columns)), "Reading entries"):
        mantissas, exponents = zip(*map(_split, columns[j]), strict=True)
        lowest = min(*exponents, 0)
        digits += sum(exponents) - rows * lowest
        require("holding its entries exactly", memory=digits)
        powers = {exponent: fmpz(10) ** (exponent - lowest) for exponent in set(exponents)}
        core[:, j] = objects([powers[e] * m for m, e in zip(mantissas, exponents, strict=True)])
        right[j] = fmpq(100) ** lowest
    return wrap(RootMatrix(INTEGERS, filled(rows, fmpq(1)), ComplexParts(core), right), "exact")


def _split(text: str) -> tuple[int, int]:
    """m and e, for the value m·10^e."""
    number, _, exponent = text.lower().partition("e")
    whole, _, fraction = number.partition(".")
    fraction = fraction.rstrip("0")
    digits = whole + fraction
    return (int(digits), int(exponent or 0) - len(fraction)) if digits.strip("+-0") else (0, 0)
