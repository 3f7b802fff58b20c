"""Linear least squares."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from exactqr._arithmetic.base import Arithmetic, RankDecision
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import Over
from exactqr._matrix.compute import compute, one_of, publish, right_hand_side, two_dimensional
from exactqr._matrix.matrix import Matrix
from exactqr._matrix.result import Quantity, Result


@dataclass(frozen=True, repr=False)
class LeastSquares(Result):
    """`residual` is b − A x. If x is not `unique`, it is the minimizer of least Euclidean norm."""

    x: Matrix
    residual: Matrix
    _residual_norm: Matrix
    rank: int
    unique: bool
    decisions: tuple[RankDecision, ...]

    _equation, _shown = "x minimizes ‖b − A x‖", ("x", "residual_norm", "rank", "unique")

    @property
    def residual_norm(self) -> Any:
        """A number; for several right-hand sides, a vector of them."""
        return self._residual_norm[0] if self.x._is_vector else self._residual_norm

    def _quantities(self) -> Iterator[Quantity]:
        yield Quantity("rank", "rank", self.rank)
        yield Quantity("x", "entries", self.x)


def lstsq(A: Any, b: Any, *, norm: Any = 2, over: Over = "exact", tol: Any = None) -> LeastSquares:
    """The x of least norm among those that minimize ‖b − A x‖, for each column of b.

    >>> fit = lstsq([[1, 3], [2, 6], [2, 6]], [1, 1, 0])
    >>> print(fit.x, fit.unique)
    [1/30  1/10] False
    """
    one_of(norm, "norm", (2,))
    A = two_dimensional(A, "A")
    b = right_hand_side(b, "b", A, "A")
    is_vector = b._is_vector

    def algorithm(work: Arithmetic, A: Block, b: Block) -> LeastSquares:
        x, rank = work.least_squares(A, b)
        residual = b - A @ x
        lengths = work.column_norms(residual)
        return LeastSquares(
            x=publish(work, x, is_vector),
            residual=publish(work, residual, is_vector),
            _residual_norm=publish(work, lengths.T, True),
            rank=rank,
            unique=rank == A.shape[1],
            decisions=tuple(work.decisions),
        )

    return compute(algorithm, [A, b], over=over, tol=tol)
