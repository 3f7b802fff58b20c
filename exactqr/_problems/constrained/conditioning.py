"""The condition numbers κ_B(A) and κ_A(B) of `lse` and `glm`, proved or estimated.

Each is the norm of a matrix times that of `outer` or `inner`, the operators of a `Reduction`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from flint import arb

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import arithmetic_named
from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._errors import InputError
from exactqr._kernels.arrays import Array
from exactqr._matrix.compute import compute, publish
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.matrix import Matrix, wrap
from exactqr._matrix.result import Quantity, Result, Revisitable

#: The arithmetic of the proved numbers.
BALLS = "ball:20"
#: LAPACK's limit on the steps of the estimator.
_MOST_STEPS = 5
#: An estimate in doubles stands for one in a lossless arithmetic if it is below 2^this.
_TRUSTED_BITS = 36


@dataclass(frozen=True, repr=False)
class Condition(Result):
    """`of_A` is κ_B(A) and `of_B` is κ_A(B): Arb balls if `proved`, and floats if not."""

    _of_A: Matrix
    _of_B: Matrix
    proved: bool

    _equation, _shown = "of_A = κ_B(A), of_B = κ_A(B)", ("of_A", "of_B", "proved")

    @property
    def of_A(self) -> arb | float:
        return self._number(self._of_A)

    @property
    def of_B(self) -> arb | float:
        return self._number(self._of_B)

    def _number(self, held: Matrix) -> arb | float:
        return held[0] if self.proved else float(held[0])

    def __iter__(self) -> Iterator[arb | float]:
        return iter((self.of_A, self.of_B))

    def _quantities(self) -> Iterator[Quantity]:
        yield Quantity("of_A", "entries", self._of_A)
        yield Quantity("of_B", "entries", self._of_B)


class Operator(NamedTuple):
    """A matrix that is known by its products, and those of its adjoint."""

    shape: tuple[int, int]
    apply: Callable[[Block], Block]
    adjoint: Callable[[Block], Block]


class Operators(NamedTuple):
    """What takes the place of A⁺ in κ_B(A) and of B⁺ in κ_A(B)."""

    for_A: Operator
    for_B: Operator
    full_rank: bool


Build = Callable[[Arithmetic, Block, Block], Operators]


Size = TypeVar("Size")


class Norms(NamedTuple, Generic[Size]):
    """The norms of A, of B and of their `Operators`, as numbers of any one kind."""

    A: Size
    B: Size
    for_A: Size
    for_B: Size


def condition(result: Revisitable, build: Build, A: Matrix, B: Matrix, estimate: bool) -> Condition:
    if estimate:
        return _estimated(result, build, A, B)
    norms, _ = proved_norms(build, A, B, result._tol)
    return Condition(norms.A @ norms.for_A[:, 0], norms.B @ norms.for_B[:, 0], True)


def require_numbers(*matrices: Matrix) -> None:
    if any(M._block.symbols() for M in matrices):
        raise InputError(
            "Norms need numbers, and this problem has symbols. Put values in with .subs(…)."
        )


def proved_norms(build: Build, A: Matrix, B: Matrix, tol: Tolerance) -> tuple[Norms[Matrix], bool]:
    """Enclosures of the 2-norms, as 1×1 matrices; and whether the problem has full rank."""
    require_numbers(A, B)

    def algorithm(arithmetic: Arithmetic, A: Block, B: Block) -> tuple[Matrix, Matrix, bool]:
        for_A, for_B, full_rank = build(arithmetic, A, B)
        return _dense(arithmetic, for_A), _dense(arithmetic, for_B), full_rank

    for_A, for_B, full_rank = compute(algorithm, [A, B], over=BALLS, tol=tol)
    return Norms(*map(_two_norm, (A, B, for_A, for_B))), full_rank


def _dense(arithmetic: Arithmetic, K: Operator) -> Matrix:
    """K or its adjoint, whichever takes fewer products."""
    rows, columns = K.shape
    return publish(
        arithmetic,
        K.adjoint(arithmetic.eye(rows)) if rows < columns else K.apply(arithmetic.eye(columns)),
    )


def _two_norm(M: Matrix) -> Matrix:
    from exactqr._problems.singular.singular_values import singular_values

    values = singular_values(np.zeros((1, 1)) if 0 in M.shape else M, over=BALLS)
    return wrap(values._block[:1, :], BALLS)


def _estimated(result: Revisitable, build: Build, A: Matrix, B: Matrix) -> Condition:
    require_numbers(A, B)

    def algorithm(
        arithmetic: Arithmetic, A: Block, B: Block
    ) -> tuple[list[FloatBlock], set[tuple[str, int]]]:
        numbers = [
            _infinity_norm(M) @ _hager_higham(arithmetic, K)
            for M, K in zip((A, B), build(arithmetic, A, B)[:2], strict=True)
        ]
        return numbers, {(decision.label, decision.rank) for decision in arithmetic.decisions}

    # Exact factors cost far more than the solution did, and only two digits are wanted.
    numbers, ranks = compute(algorithm, [A, B], over="float64", tol=result._tol)
    if not (
        ranks <= {(decision.label, decision.rank) for decision in result.decisions}
        and max(map(_log_size, numbers)) < _TRUSTED_BITS
    ):
        numbers, _ = compute(algorithm, [A, B], over=result._over, tol=result._tol)
    return Condition(wrap(numbers[0], "float64", True), wrap(numbers[1], "float64", True), False)


def in_doubles(block: Block) -> FloatBlock:
    """Any block in doubles, whose squares and sums are within range."""
    return arithmetic_named("float64").convert(block).moderate()


def _scalar(value: float, exponent: int) -> FloatBlock:
    return FloatBlock(np.array([[float(value)]]), exponent)


def _log_size(number: FloatBlock) -> float:
    size = abs(number.array.item())
    return math.log2(size) + number.exponent if size else -math.inf


def _infinity_norm(block: Block) -> FloatBlock:
    M = in_doubles(block)
    return _scalar(np.abs(M.array).sum(axis=1).max(initial=0), M.exponent)


def _hager_higham(arithmetic: Arithmetic, K: Operator) -> FloatBlock:
    """A lower bound on ‖K‖∞ = ‖Kᴴ‖₁, from a few products: Higham's form of Hager's ascent."""
    rows = K.shape[0]
    found = [_scalar(0, 0)]
    if 0 in K.shape:
        return found[0]

    def product(apply: Callable[[Block], Block], vector: Array) -> FloatBlock:
        return in_doubles(apply(arithmetic.convert(FloatBlock(vector[:, None]))))

    def signs_after_trying(vector: Array) -> Array:
        image = product(K.adjoint, vector)
        found.append(_scalar(np.abs(image.array).sum() / np.abs(vector).sum(), image.exponent))
        return np.exp(1j * np.angle(image.array[:, 0])) if image.is_complex else _signs(image)

    vector, visited = np.ones(rows), set()
    for _ in range(_MOST_STEPS):
        steepest = int(np.abs(product(K.apply, signs_after_trying(vector)).array).argmax())
        if steepest in visited:
            break
        visited.add(steepest)
        vector = np.eye(1, rows, steepest)[0]
    # This last trial catches the matrices on which the ascent stalls.
    signs_after_trying(np.linspace(1, 2, rows) * (-1.0) ** np.arange(rows))
    return max(found, key=_log_size)


def _signs(vector: FloatBlock) -> Array:
    return np.where(vector.array[:, 0] < 0, -1.0, 1.0)
