"""XᴴX − I, whose symmetry halves the work of bounding its norm."""

import numpy as np

from exactqr._bounds.expression import PANEL, Expression, Norms, identity
from exactqr._bounds.figure import FLOATS, Effort
from exactqr._bounds.float_ball import FloatBall, summed_bounds
from exactqr._kernels.head_tail import HeadTail, inner_products
from exactqr._progress import track


class GramDefect(Expression):
    """How far the columns of X are from orthonormal."""

    def __init__(self, X: Expression) -> None:
        plain = X.H @ X - identity(X.shape[1])
        super().__init__(plain.shape, plain.operation, *plain.operands)
        self.X = X

    def _measure_in_floats(self, effort: Effort, order: float) -> Norms:
        if effort == FLOATS and order == 1 and self.shape[0] > PANEL:
            with np.errstate(under="ignore"):
                if ball := self.X.value(effort).unscaled():
                    return _column_sums(ball)
        return super()._measure_in_floats(effort, order)


def _column_sums(X: FloatBall) -> Norms:
    """Only the blocks on and above the diagonal are computed. Those above count twice."""
    count, cut = X.high.shape[1], HeadTail.of(X.high, X.low, X.radius)
    conjugate, unit = cut.conj(), identity(count)
    lows, highs, largest = np.zeros((3, count))
    rows = np.zeros(count, dtype=int)

    def record(columns: slice, least: np.ndarray, most: np.ndarray, first_row: int) -> None:
        lows[columns] += least.sum(axis=0)
        highs[columns] += most.sum(axis=0)
        tops = most.max(axis=0)
        better = tops > largest[columns]
        rows[columns][better] = first_row + most[:, better].argmax(axis=0)
        largest[columns][better] = tops[better]

    for start in track(range(0, count, PANEL), "Bounding the orthogonality"):
        panel = slice(start, start + PANEL)
        y, y_high = cut.columns(panel), X.high[:, panel]
        diagonal, above = (
            FloatBall(*inner_products(conjugate.columns(part), y, y_high), X.exponents[panel])
            for part in (panel, slice(start))
        )
        diagonal = diagonal + -unit[panel, panel].value(FLOATS)
        least, most = (np.ldexp(x, diagonal.exponents) for x in diagonal.magnitudes())
        record(panel, least, most, start)
        if start:
            least, most = above.magnitudes()
            record(panel, least, most, 0)
            record(slice(start), least.T, most.T, start)
    return list(zip(summed_bounds(lows, highs, count, X.exponents), rows.tolist(), strict=True))
