"""over="mp:N": floating point with the precision that mpmath has at N digits."""

import math
from fractions import Fraction

import numpy as np

from exactqr._arithmetic.block import Block
from exactqr._arithmetic.floats.block import holds_doubles
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.block import MpBlock, enclosed
from exactqr._arithmetic.mp.cholesky import cholesky_qr
from exactqr._arithmetic.mp.householder import GUARD_BITS, Householder
from exactqr._arithmetic.precision import working_precision
from exactqr._arithmetic.rounded import Rounded
from exactqr._errors import InputError
from exactqr._kernels.arrays import Array, each


class Multiprecision(Rounded[MpBlock]):
    """Inputs are rounded once. Each kernel works with guard bits, and rounds what it returns."""

    kind = "mp"

    def __init__(self, digits: int, tol: Fraction | None = None) -> None:
        super().__init__(tol)
        self.over = f"mp:{digits}"
        self.digits = digits
        self.bits: int = round((digits + 1) * math.log2(10))
        arrays.require_room("Computing", self.bits, entries=16)
        self.unit_roundoff = Fraction(1, 1 << self.bits)

    def rounded(self, values: Array, is_complex: bool) -> MpBlock:
        return MpBlock(arrays.nearest(values, self.bits), is_complex, self.digits, self.bits)

    def convert(self, block: Block) -> MpBlock:
        if isinstance(block, MpBlock) and block.digits == self.digits:
            return block
        values = enclosed(block, self.bits + 2 * GUARD_BITS)
        if self.bits >= 53 and holds_doubles(block):
            return MpBlock(values, block.is_complex, self.digits, self.bits)
        return self.rounded(values, block.is_complex)

    def constant(self, integers: Array) -> MpBlock:
        rows, columns = integers.shape
        arrays.require_room(f"A {rows}×{columns} matrix", self.bits, entries=integers.size)
        return MpBlock(arrays.from_floats(integers), False, self.digits, self.bits)

    def householder(
        self, A: MpBlock, *, width: int, pivot: bool = False
    ) -> tuple[MpBlock, MpBlock, tuple[int, ...]]:
        if not pivot and width == min(A.shape) and (quick := cholesky_qr(A.values, self.bits)):
            basis, triangle = (A.like(factor) for factor in quick)
            return basis, triangle, tuple(range(A.shape[1]))
        factors = Householder(A.values, self.bits, pivot=pivot)
        perm = (*factors.chosen, *sorted(set(range(A.shape[1])) - set(factors.chosen)))
        Q, R = self._rounded_factors(factors, width, A.is_complex)
        return Q, R[:, perm], perm

    def echelon(self, A: MpBlock, floor: float) -> tuple[MpBlock, MpBlock, tuple[int, ...]]:
        factors = Householder(A.values, self.bits, floor=arrays.power_of_two(floor))
        return *self._rounded_factors(factors, A.shape[0], A.is_complex), tuple(factors.chosen)

    def _rounded_factors(
        self, factors: Householder, width: int, is_complex: bool
    ) -> tuple[MpBlock, MpBlock]:
        R = self.padded(self.rounded(factors.R, is_complex), width, factors.R.shape[1])
        return self.rounded(factors.Q(width), is_complex), R

    def solve_upper(self, R: MpBlock, B: MpBlock) -> MpBlock:
        if 0 in B.shape:
            return B
        if not arrays.nonzero(R.values.diagonal()).all():
            raise InputError(
                f"A triangular factor is singular in {self.over}. Raise tol= or the number of "
                'digits, or use over="exact".'
            )
        arrays.require_room(
            "A triangular solve",
            self.bits,
            entries=B.values.size,
            products=B.values.size * len(R.values),
        )
        with working_precision(self.bits + GUARD_BITS):
            return B.computed(arrays.back_substitute(R.values, B.values), R)

    def column_norms(self, A: MpBlock) -> MpBlock:
        with working_precision(self.bits + GUARD_BITS):
            return self.rounded(np.sqrt(arrays.column_squares(A.values))[None, :], False)

    def log_column_norms(self, A: MpBlock) -> Array:
        return arrays.log_column_norms(A.values)

    def log_entries(self, A: MpBlock) -> Array:
        return arrays.log_column_norms(A.values.reshape(1, -1)).reshape(A.shape)

    def log_diagonal(self, R: MpBlock) -> Array:
        return arrays.log_column_norms(R.values.diagonal()[None, :])

    def ldexp(self, A: MpBlock, shifts: Array) -> MpBlock:
        with working_precision(self.bits + GUARD_BITS):
            return A.like(A.values * each(arrays.power_of_two, shifts))
