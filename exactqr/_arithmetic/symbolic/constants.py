"""A symbolic matrix without symbols, as exact values, enclosures and correctly rounded numbers."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq

from exactqr._arithmetic.exact.entrywise import NeedsSymbolic, Surd
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.precision import working_precision
from exactqr._arithmetic.symbolic import balls, cost
from exactqr._arithmetic.symbolic.element import Element
from exactqr._arithmetic.symbolic.entries import Entry, SymbolicRoots
from exactqr._arithmetic.symbolic.field import Field
from exactqr._errors import InputError, Undecided
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, ComplexParts, each, objects


def require_constant(block: SymbolicRoots) -> None:
    if symbols := block.symbols():
        names = ", ".join(map(str, symbols[:6])) + ", …" * (len(symbols) > 6)
        raise InputError(
            f"The matrix depends on {names}, so its entries are not numbers. Put numbers in their "
            f'place with .subs({{{symbols[0]}: …}}), or use over="symbolic".'
        )


def exact(block: SymbolicRoots, rational_only: bool = False) -> RootMatrix | None:
    """The same values in the exact arithmetic, if it can hold them."""
    arrays = block.left, block.right, *block.core.parts
    if all(x.rational() is not None for array in arrays for x in array.ravel().tolist()):
        left, right, *parts = (each(Element.rational, array) for array in arrays)
        return RootMatrix.of_fractions(INTEGERS, ComplexParts(*parts)).scaled(left, right)
    if rational_only:
        return None
    surds = {}
    for place in np.ndindex(block.shape):
        if any((entry := block.at(*place)).parts):
            if (surd := _surd(block.ring.field, entry)) is None:
                return None
            surds[place[0], place[1]] = surd
    try:
        return RootMatrix.of_surds(INTEGERS, block.shape, surds)
    except NeedsSymbolic:
        return None


def lossless(block: SymbolicRoots) -> RootMatrix | None:
    """An exact block in place of this one, if it is plain that no condition is lost."""
    is_plain = not (block.ring.field.functions or block.ring.nonzero or block.ring.domain)
    return exact(block, rational_only=True) if is_plain else None


def _surd(field: Field, entry: Entry) -> Surd | None:
    if entry.radicands or not all(map(field.tower.is_number, entry.polynomials())):
        return None
    first = next(filter(None, entry.parts))
    square = (first * first * Element(field, entry.number)).rational()
    if square is None:
        return None
    re, im = ((part / first).rational() for part in (*entry.parts, field.zero)[:2])
    if re is None or im is None:
        return None
    sign = field.sign(first.top)
    return Surd(sign * re, sign * im, square)


class _Value(NamedTuple):
    """The real or the imaginary part of one entry."""

    field: Field
    entry: Entry
    part: Element
    place: int

    def ball(self) -> arb:
        value_at = cache(self.field.constant)
        top, bottom, number = (
            balls.of_polynomial(p, value_at)
            for p in (self.part.top, self.part.bottom, self.entry.number)
        )
        value = top / bottom * number.sqrt()
        for base, power in self.entry.radicands:
            inside = balls.of_polynomial(base, value_at)
            value *= inside.nonnegative_part().sqrt() if power == 1 else abs(inside)
        return value

    def precisions(self, bits: int) -> Iterator[int]:
        polynomials = self.entry.polynomials()
        is_certain = self.field.is_faithful or all(map(self.field.tower.is_number, polynomials))
        spare = balls.LAST_BITS + 4 * max(map(cost.bits, polynomials))
        return balls.precisions(bits + 32, math.inf if is_certain else 4 * bits + spare)

    def enclosure(self, bits: int) -> arb:
        """To `bits` bits, unless it cannot be told from zero."""
        value = arb(0)
        for precision in self.precisions(bits) if self.part else ():
            with working_precision(precision):
                value = self.ball()
            if value.rel_accuracy_bits() > bits:
                break
        if not value.is_finite():
            raise self._undecided("evaluate")
        return value

    def round_to_odd(self, bits: int) -> binary.Binary:
        if not self.part:
            return 0, 0
        for precision in self.precisions(bits):
            with working_precision(precision):
                value = self.ball()
                if value.is_finite() and value.rel_accuracy_bits() > bits + 8:
                    mantissa, exponent = map(int, value.mid().man_exp())
                    shift = mantissa.bit_length() + exponent - bits - 2
                    if abs(shift) > 10**8:
                        raise InputError("An entry is too large or too small to round. Scale it.")
                    scaled = value * arb((1, -shift))
                    if not scaled.contains_integer():
                        return 2 * int(scaled.mid().floor().unique_fmpz()) + 1, shift - 1
                    whole = int(scaled.unique_fmpz())
                    if self._has_size(binary.binary_value(whole, shift)):
                        return 2 * whole, shift - 1
        raise self._undecided("round")

    def _has_size(self, size: fmpq) -> bool:
        square = self.part * self.part * Element(self.field, self.entry.number)
        for base, power in self.entry.radicands:
            square *= Element(self.field, base) ** power
        return square == size * size

    def _undecided(self, verb: str) -> Undecided:
        return Undecided(
            f"Cannot {verb} entry {self.place}, counted by rows: it may be a hidden zero or "
            "rational, or hold a function that has no enclosure here. Simplify it."
        )


def _values(block: SymbolicRoots) -> list[Array]:
    require_constant(block)
    field, entries = block.ring.field, block.entries()
    return [
        objects([_Value(field, x, x.parts[k], n) for n, x in enumerate(entries)], block.shape)
        for k in range(len(block.core.parts))
    ]


def round_to_odd(block: SymbolicRoots, bits: int) -> ComplexParts:
    if (plain := exact(block, rational_only=True)) is not None:
        return plain.round_to_odd(bits)
    return ComplexParts(*(each(lambda x: x.round_to_odd(bits), part) for part in _values(block)))


def enclosure(block: SymbolicRoots, bits: int) -> arb_mat | acb_mat:
    parts = [each(lambda value: value.enclosure(bits), part) for part in _values(block)]
    if len(parts) == 1:
        return arb_mat(*block.shape, parts[0].ravel().tolist())
    return acb_mat(*block.shape, each(acb, *parts).ravel().tolist())
