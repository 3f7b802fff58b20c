"""A norm of the user's, given as two functions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from exactqr._errors import InputError
from exactqr._fits.balance import Balanced
from exactqr._fits.linear import ONE, column_tops, product, scaled_floats
from exactqr._fits.norm import Fit, Norm
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, objects
from exactqr._matrix.entries import read_size
from exactqr._matrix.matrix import as_matrix


class OwnNorm(Norm):
    """The solver sees a well-conditioned basis of the span. Its answer is taken on trust."""

    order = None

    def __init__(self, measure: Callable[..., object], solver: Callable[..., object]) -> None:
        super().__init__()
        self.measure = measure
        self.solver = solver

    def __str__(self) -> str:
        return "your own norm"

    def admit(self, bits: int | None) -> None:
        if bits is None:
            raise InputError(
                "What a norm and a solver of your own return cannot be proved. Use "
                'over="float64" or over="mp:50".'
            )

    def fit_outside(self, M: Array, b: Array, bits: int) -> Fit:
        x, scale = objects([]), ONE
        if M.shape[1]:
            problem = Balanced.of(np.column_stack([M, b]))
            z = self.solver(*_for_solver(problem.G, problem.tops, bits))
            x, scale = problem.coefficients(_coefficients(z, M.shape[1]))
        residual = b * scale - product(M, x)
        tops = column_tops(residual[:, None])
        size = self.measure(_for_solver(residual[:, None], tops, bits)[1])
        length = binary.to_fmpq(read_size(size, "The value of your norm")) * (ONE << tops[0])
        if not length:
            raise InputError("Your norm is 0 for a vector that is not. Give a true norm.")
        return Fit(x, scale, residual, length, residual * 0, ONE, None)


def _for_solver(G: Array, tops: list[int], bits: int) -> tuple[object, object]:
    """The leading columns and the last, each over 2^top: doubles, or mpmath if they are longer."""
    if bits <= 53:
        floats = scaled_floats(G, tops)
        return floats[:, :-1], floats[:, -1]
    import mpmath

    # Numbers of a context of their own keep their precision, whatever the global one is.
    context = mpmath.mp.clone()
    context.prec = bits
    rows = [
        [context.ldexp(context.mpf(int(entry)), -top) for entry, top in zip(row, tops, strict=True)]
        for row in G.tolist()
    ]
    return context.matrix([row[:-1] for row in rows]), context.matrix([row[-1] for row in rows])


def _coefficients(answer: Any, count: int) -> Array:
    if hasattr(answer, "ctx"):
        answer = answer.tolist()
    try:
        values = as_matrix(answer, "x")._block.to_exact().rationals()
    except InputError:
        values = None
    if values is None or values.im is not None or values.re.size != count:
        raise InputError(
            f"Your solver was given an M with {count} column(s), and did not return as many finite "
            "real numbers. solver(M, b) must return only the x that minimizes norm(b - M x)."
        )
    return values.re.ravel()
