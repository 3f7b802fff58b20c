"""A matrix of balls, which stands for every matrix whose entries lie in them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Self

from flint import acb, acb_mat, arb, arb_mat

from exactqr._arithmetic.block import Block, Index
from exactqr._arithmetic.exact.entrywise import NeedsSymbolic
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.block import ArbBlock, enclosed, midpoint
from exactqr._arithmetic.precision import working_precision
from exactqr._arithmetic.text import complex_text, decimal_text
from exactqr._errors import InputError
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, objects

DEFAULT_DIGITS = 30
#: Bits beyond the digits asked for, which spare a well-conditioned problem a second attempt.
SPARE_BITS = 40
_MOST_INFERRED_DIGITS = 10_000
_DIGITS_SHOWN = 12


class BallBlock(ArbBlock):
    """`source` is the exact matrix inside the balls, while it is known at no cost."""

    source: RootMatrix | None = None

    @property
    def needs(self) -> str:  # type: ignore[override]
        return f"ball:{self.digits}"

    @property
    def proved_digits(self) -> int:
        return self.digits

    def around(self, source: RootMatrix | None) -> Self:
        """These balls, with what they are known to enclose."""
        block = self.like(self.values)
        block.source = source
        return block

    def _tracking(self, operation: Callable[..., RootMatrix], *operands: BallBlock) -> Self:
        sources = [operand.source for operand in operands]
        try:
            return self if any(s is None for s in sources) else self.around(operation(*sources))
        except NeedsSymbolic:
            return self

    def computed(self, values: Array, other: Self) -> Self:
        return self.like(values, self.is_complex or other.is_complex)

    @property
    def T(self) -> Self:
        return super().T._tracking(lambda A: A.T, self)

    def conj(self) -> Self:
        return super().conj()._tracking(RootMatrix.conj, self)

    def real(self) -> Self:
        return super().real()._tracking(RootMatrix.real, self)

    def __getitem__(self, key: tuple[Index, Index]) -> Self:
        return super().__getitem__(key)._tracking(lambda A: A[key], self)

    def __neg__(self) -> Self:
        return super().__neg__()._tracking(RootMatrix.__neg__, self)

    def beside(self, other: Self) -> Self:
        return super().beside(other)._tracking(RootMatrix.beside, self, other)

    @property
    def has_input_radii(self) -> bool:
        return self.source is None and not all(x.is_exact() for x in self.values.flat)

    def midpoint(self) -> RootMatrix:
        return super().to_exact() if self.source is None else self.source

    def known(self) -> RootMatrix | None:
        """The exact matrix, if the balls pin one down."""
        return None if self.has_input_radii else self.midpoint()

    def to_exact(self) -> RootMatrix:
        exact = self.known()
        if exact is None:
            raise InputError(
                'The entries have radii, so they have no exact value. Use over="ball:30", '
                "or take the balls with to_flint() or their midpoints with to_mpmath()."
            )
        return exact

    def equals(self, other: Block) -> bool:
        if self.has_input_radii or other.has_input_radii:
            return False
        return other.midpoint().equals(self.to_exact())

    def entry(self, row: int, column: int) -> arb | acb:
        value = self.values[row, column]
        return acb(value) if self.is_complex else value

    def entry_text(self, row: int, column: int, latex: bool = False) -> str:
        value = self.values[row, column]
        real, imaginary = (_text(part, latex) for part in (value.real, value.imag))
        if imaginary != "0" and not (_is_narrow(value.real) and _is_narrow(value.imag)):
            return f"({real})+({imaginary})i"
        approximately = r"\approx " if latex else "≈"
        text = complex_text(*(part.removeprefix(approximately) for part in (real, imaginary)))
        return approximately + text if approximately in real + imaginary else text

    def to_flint(self, digits: int) -> arb_mat | acb_mat:
        return self.enclosure(self.bits)

    def enclosure(self, bits: int) -> arb_mat | acb_mat:
        return arrays.to_matrix(self.values, self.is_complex)


def _is_narrow(x: arb) -> bool:
    return x.rel_accuracy_bits() >= binary.digits_to_bits(_DIGITS_SHOWN)


def _text(x: arb, latex: bool) -> str:
    """A short exact value as it is, a narrow ball as ≈midpoint, and a wide one with its radius."""
    if _is_narrow(x):
        text = decimal_text(midpoint(x), _DIGITS_SHOWN, latex)
        if x.is_exact() and text == decimal_text(midpoint(x), x.bits() + 4 * _DIGITS_SHOWN, latex):
            return text
        return (r"\approx " if latex else "≈") + text
    shown = max(1, math.ceil(x.rel_accuracy_bits() * math.log10(2)) + 2)
    with working_precision(30):
        if 100 * abs(x.mid()) < x.rad():
            x = arb(0, x.abs_upper())
        # The radius shown also covers the rounding of both numbers for display.
        radius = (x.rad() + abs(x.mid()) * arb(10) ** (1 - shown) / 2) * arb("1.06")
    sign = r"\pm " if latex else "±"
    return decimal_text(midpoint(x), shown, latex) + sign + decimal_text(midpoint(radius), 2, latex)


def ball_block(cells: Sequence[arb | acb | Block], shape: tuple[int, int]) -> BallBlock:
    """Balls and 1×1 blocks, row by row. The narrowest ball sets the digits to compute with."""
    balls = [cell for cell in cells if not isinstance(cell, Block)]
    accuracy = max((x.rel_accuracy_bits() for x in balls if not x.is_exact()), default=0)
    digits = min(max(DEFAULT_DIGITS, int(accuracy * math.log10(2))), _MOST_INFERRED_DIGITS)
    bits = binary.digits_to_bits(digits) + SPARE_BITS
    values = [cell.enclosure(2 * bits)[0, 0] if isinstance(cell, Block) else cell for cell in cells]
    array = objects(values, shape)
    return BallBlock(array, arrays.has_complex(array), digits, bits)


def as_balls(block: Block, digits: int, bits: int) -> BallBlock:
    """Any block of numbers, enclosed at `bits` bits."""
    return BallBlock(enclosed(block, bits), block.is_complex, digits, bits)
