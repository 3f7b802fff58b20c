"""The exact arithmetic: ℚ and ℚ(i), with square roots kept aside."""

from typing import Any

from flint import fmpz

from exactqr._arithmetic.binary import to_fmpq
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.arithmetic import RootArithmetic
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.split import Array, Split, each
from exactqr._limits import require


class Exact(RootArithmetic):
    over = "exact"

    def convert(self, block: Block) -> RootMatrix:
        return block.to_exact()

    def constant(self, integers: Array) -> RootMatrix:
        rows, columns = integers.shape
        require(f"An exact {rows}×{columns} matrix", memory=64 * integers.size)
        return RootMatrix.of_elements(INTEGERS, Split(each(fmpz, integers)))

    def squared_floor(self, A: RootMatrix) -> Any:
        if not self.tol or 0 in A.shape:
            return None
        return to_fmpq(self.tol) ** 2 * A.left.dot(A.core.squares()).dot(A.right)
