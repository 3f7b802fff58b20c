"""From entries written as text to an exact matrix, within the limit on memory."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from flint import fmpq, fmpz

from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._errors import InputError, TooLarge
from exactqr._kernels.arrays import ComplexParts, filled, objects
from exactqr._limits import require
from exactqr._matrix.entries import Entry
from exactqr._matrix.ingest import from_entries
from exactqr._matrix.literals import LARGEST_EXPONENT, PLAIN
from exactqr._matrix.matrix import Matrix, wrap
from exactqr._progress import track

_LONG_EXPONENT = re.compile(r"[eEdDqQpP][+\-−]?0*([1-9][0-9]{3,6})")
_BATCH = 1 << 15

Place = tuple[int, int]
Value = TypeVar("Value")
#: For each column, the rows that have entries, and those entries.
_Columns = Mapping[int, tuple[Sequence[int], Sequence[Entry]]]


def parsed(
    texts: Sequence[str], parse: Callable[[str], Value], where: Callable[[int], str]
) -> list[Value]:
    """`parse` of each text. An error is given the place that `where` names for its position."""
    distinct = list(dict.fromkeys(texts))
    powers = _LONG_EXPONENT.findall(" ".join(distinct))
    digits = sum(min(int(power), LARGEST_EXPONENT) for power in powers)
    require("writing out its powers of ten", memory=8 * digits, seconds=1e-8 * digits)
    values = {}
    try:
        for start in track(range(0, len(distinct), _BATCH), "Reading entries"):
            for text in distinct[start : start + _BATCH]:
                values[text] = parse(text)
    except (InputError, TooLarge) as error:
        raise type(error)(f"{where(texts.index(text))}: {error}") from None
    return list(map(values.__getitem__, texts))


def dense(entries: Sequence[Any], shape: tuple[int, ...], *, doubles: bool = False) -> Matrix:
    """A matrix or a vector from what `read_entry` gave, row by row."""
    rows, columns = (*shape, 1)[:2]
    if all(isinstance(entry, Entry) and entry.radicand is None for entry in entries):
        by_column = {j: (range(rows), entries[j::columns]) for j in range(rows and columns)}
        block = _rational(by_column, (rows, columns), doubles)
    else:
        block = from_entries(entries, (rows, columns))
    return wrap(block, block.needs, len(shape) == 1)


def sparse(entries: dict[Place, Entry], shape: Place, *, doubles: bool = False) -> Matrix:
    """A matrix of rationals that is zero wherever no entry is given."""
    by_column: dict[int, tuple[list[int], list[Entry]]] = defaultdict(lambda: ([], []))
    for (i, j), entry in entries.items():
        rows, values = by_column[j]
        rows.append(i)
        values.append(entry)
    return wrap(_rational(by_column, shape, doubles), "exact")


def _rational(by_column: _Columns, shape: Place, doubles: bool) -> Block:
    """A block from each column's rows and entries. With `doubles`, every entry is a double."""
    is_complex = any(x.im is not None for _, values in by_column.values() for x in values)
    if doubles:
        array = np.zeros(shape, dtype=complex if is_complex else float)
        for j, (rows, values) in by_column.items():
            array.real[rows, j] = [_double(x.re) for x in values]
            if is_complex:
                array.imag[rows, j] = [_double(x.im or fmpq(0)) for x in values]
        return FloatBlock(array)

    zero = fmpq(0)
    core, right = filled((1 + is_complex, *shape), fmpz(0)), filled(shape[1], fmpq(1))
    columns = [
        (j, rows, [x.re for x in values] + [x.im or zero for x in values if is_complex])
        for j, (rows, values) in by_column.items()
    ]
    for (j, rows, scalars), common in zip(columns, _denominators(columns), strict=True):
        integers = np.fromiter(((x * common).p for x in scalars), object, len(scalars))
        core[:, rows, j] = integers.reshape(len(core), len(rows))
        right[j] = fmpq(1, common * common)
    return RootMatrix(INTEGERS, filled(shape[0], fmpq(1)), ComplexParts(*core), right)


def _denominators(columns: list[tuple[int, Sequence[int], list[fmpq]]]) -> list[fmpz]:
    """The common denominator of each column. One tiny entry lengthens all that share it."""
    commons, bits = [], 0
    for _, _, scalars in columns:
        common, checked = fmpz(1), 1 << 12
        longest = max(map(fmpq.height_bits, scalars), default=0)
        for denominator in {x.q for x in scalars} | {common}:
            common = common.lcm(denominator)
            if (length := common.bit_length() + longest) > checked:
                checked = 2 * length
                require("holding its entries exactly", memory=(bits + length * len(scalars)) / 2)
        bits += (common.bit_length() + longest) * len(scalars)
        commons.append(common)
    return commons


def _double(value: fmpq) -> float:
    return int(value.p) / int(value.q)


def plain_decimals(columns: Sequence[Sequence[str]], doubles: bool) -> Matrix | None:
    """The fast path, exact or to the nearest doubles. None unless all are short real decimals."""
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
