"""over="ball:N": enclosures of the exact result, with N digits proved in each column."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import acb, arb

from exactqr._arithmetic.ball import enclose
from exactqr._arithmetic.ball.block import SPARE_BITS, BallBlock, as_balls
from exactqr._arithmetic.ball.enclose import Dependent
from exactqr._arithmetic.ball.factor import BallQR
from exactqr._arithmetic.base import (
    Arithmetic,
    Basis,
    Irrational,
    NeedsPrecision,
    Orthogonalized,
    Outcome,
    RankDecision,
)
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.arithmetic import Exact
from exactqr._arithmetic.exact.entrywise import NeedsSymbolic
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.block import ArbBlock
from exactqr._arithmetic.precision import working_precision
from exactqr._errors import TooLarge, Undecided
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, each, from_flint

_ROUGH_BITS = 53


class Balls(Arithmetic[BallBlock]):
    """Runs the algorithm again at a higher precision for as long as that can help.

    No precision proves that a derived quantity is zero. If one stays in doubt, exact inputs go
    through the exact arithmetic, and only the result is enclosed; a box raises `Undecided`.
    """

    kind = "ball"

    def __init__(self, digits: int, tol: Fraction | None = None) -> None:
        super().__init__(tol)
        self.over = f"ball:{digits}"
        self.digits = self.proved_digits = digits
        self.wanted_bits = binary.digits_to_bits(digits)
        self.bits: int = self.wanted_bits + SPARE_BITS
        arrays.require_room("Computing", self.bits, entries=16)
        self._has_input_radii = False
        #: For a box: how many bits the worst published column is short of the digits.
        self._missing = 0.0

    def run(self, algorithm: Callable[..., Outcome], inputs: Sequence[Block]) -> Outcome:
        self._has_input_radii = any(block.has_input_radii for block in inputs)
        if self._has_input_radii:
            return self._run_on_radii(algorithm, inputs)
        inputs = [block.midpoint() for block in inputs]
        retried = False
        while True:
            try:
                return self._attempt(algorithm, inputs)
            except NeedsPrecision as need:
                if need.missing is not None:
                    self.bits += need.missing + SPARE_BITS // 2
                elif need.curable:
                    self.bits *= 2
                elif retried:
                    reason = str(need)
                    break
                else:
                    self.bits, retried = 3 * self.bits, True
        try:
            return self._run_exactly(algorithm, inputs)
        except Irrational:
            raise Undecided(
                f'{reason}, and an exact fit needs rational entries. Use over="mp:{self.digits}".'
            ) from None
        except TooLarge as error:
            cost = str(error).partition(". ")[0]
            raise TooLarge(
                f"{reason}, and only exact arithmetic can settle that. {cost}. Use "
                f'over="mp:{self.digits}", or raise the limit with exactqr.limits(…).'
            ) from None

    def _attempt(self, algorithm: Callable[..., Outcome], inputs: Sequence[Block]) -> Outcome:
        self.decisions, self._missing = [], 0.0
        return algorithm(self, *map(self.convert, inputs))

    def _run_on_radii(self, algorithm: Callable[..., Outcome], inputs: Sequence[Block]) -> Outcome:
        """Raise the precision until the inputs' radii, not the rounding, set the result's."""
        enough = 4 * self._bits_for([block for block in inputs if block.has_input_radii])
        missing = math.inf
        while True:
            try:
                outcome = self._attempt(algorithm, inputs)
            except NeedsPrecision as need:
                if self.bits >= enough and not need.curable:
                    raise Undecided(
                        f"{need}, for every matrix within the radii. Narrow the balls, or pass "
                        "their midpoints."
                    ) from None
            else:
                if self._missing <= 0 or self._missing >= missing - 1:
                    return outcome
                missing = self._missing
            self.bits *= 2

    def _run_exactly(self, algorithm: Callable[..., Outcome], inputs: Sequence[Block]) -> Outcome:
        if all(block.needs == "exact" for block in inputs):
            try:
                return self._enclosing(Exact(self.tol), algorithm, inputs)
            except NeedsSymbolic:
                pass
        from exactqr._arithmetic.symbolic.arithmetic import Symbolic

        return self._enclosing(Symbolic(self.tol), algorithm, inputs)

    def _enclosing(
        self,
        exact: Arithmetic[RootMatrix],
        algorithm: Callable[..., Outcome],
        inputs: Sequence[Block],
    ) -> Outcome:
        """Run in `exact`, which is made to publish its blocks as balls."""
        bits, finish = self.wanted_bits + SPARE_BITS, exact.finish

        def enclosed(block: RootMatrix) -> Block:
            balls = from_flint(finish(block).enclosure(bits))
            return BallBlock(balls, block.is_complex, self.digits, bits)

        exact.over = self.over
        exact.finish = enclosed  # type: ignore[method-assign]
        outcome = exact.run(algorithm, inputs)
        self.decisions = exact.decisions
        return outcome

    def _bits_for(self, blocks: Sequence[Block]) -> int:
        return max([self.bits, *(block.bits for block in blocks if isinstance(block, ArbBlock))])

    def combine(self, operation: Callable[..., BallBlock], first: Block, second: Block) -> Block:
        bits = self._bits_for([first, second])
        return operation(as_balls(first, self.digits, bits), as_balls(second, self.digits, bits))

    def convert(self, block: Block) -> BallBlock:
        balls = as_balls(block, self.digits, self.bits)
        if isinstance(block, BallBlock):
            return balls.around(block.source)
        return balls.around(block.to_exact() if block.needs == "exact" else None)

    def constant(self, integers: Array) -> BallBlock:
        rows, columns = integers.shape
        arrays.require_room(f"A {rows}×{columns} matrix", self.bits, entries=integers.size)
        source = Exact().constant(integers)
        return BallBlock(arrays.from_floats(integers), False, self.digits, self.bits).around(source)

    def finish(self, block: BallBlock) -> Block:
        with working_precision(_ROUGH_BITS):
            values = block.values if self._has_input_radii else each(_centred, block.values)
            missing = max(map(self._missing_bits, values.T), default=0)
        if self._has_input_radii:
            self._missing = max(self._missing, missing)
        elif missing == math.inf:
            raise NeedsPrecision("Cannot tell a column of the result from zero")
        elif missing > 0:
            raise NeedsPrecision(
                "The result is short of digits", curable=True, missing=math.ceil(missing)
            )
        return block.like(values)

    def _missing_bits(self, column: Array) -> float:
        """How much narrower the balls must be, beside the column's largest entry."""
        radius = max((x.rad() for x in column), default=arrays.ZERO)
        if radius.is_zero():
            return 0
        size = max(x.abs_lower() for x in column)
        if size.is_zero() or not radius.is_finite():
            return math.inf
        return self.wanted_bits + arrays.log2(radius / size)

    def echelon_qr(
        self, A: BallBlock, basis: Basis, pivot: bool, against: BallBlock, label: str
    ) -> Orthogonalized[BallBlock]:
        with working_precision(self.bits):
            floor = None
            if self.tol:
                square = arrays.column_squares(against.values).sum(initial=arrays.ZERO)
                floor = enclose.root(square) * binary.to_fmpq(self.tol)
            factors = BallQR(A, floor, label).factors(basis, pivot)
        self.decisions.append(RankDecision(label, factors.rank))
        return factors

    def proved_rank(self, A: BallBlock, label: str) -> int:
        with working_precision(self.bits):
            return BallQR(A, None, label).rank()

    def log_column_norms(self, A: BallBlock) -> Array:
        return arrays.log_column_norms(A.values)

    def solve_upper(self, R: BallBlock, B: BallBlock) -> BallBlock:
        if 0 in B.shape:
            return B
        size = B.values.size + R.values.size
        arrays.require_room(
            "A triangular solve", self.bits, entries=size, products=size * R.shape[0]
        )
        try:
            with working_precision(self.bits):
                return B.computed(enclose.solve_upper(R.values, B.values), R)
        except Dependent as fault:
            raise NeedsPrecision(
                f"Cannot prove that column {fault.place} of a triangular factor has a nonzero pivot"
            ) from None

    def column_norms(self, A: BallBlock) -> BallBlock:
        with working_precision(self.bits):
            return A.like(enclose.column_norms(A.values)[None, :], False)


def _centred(x: arb | acb) -> arb | acb:
    """A ball that holds zero gets it for its midpoint, so that no noise passes for a value."""
    if type(x) is acb:
        return acb(_centred(x.real), _centred(x.imag))
    return arb(0, x.abs_upper()) if x.contains(arrays.ZERO) else x
