"""Whether x and u solve a Gauss–Markov model as well as their format allows."""

from fractions import Fraction
from functools import cache

import numpy as np

from exactqr._bounds.expression import Cached, Expression, given
from exactqr._bounds.figure import FLOATS, ZERO, Bounds, Effort, Figure, dyadic, minimum
from exactqr._bounds.span import enclosed, spans
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._problems.constrained.conditioning import Norms
from exactqr._problems.constrained.glm import glm as solve_glm, read_problem
from exactqr._problems.constrained.optimality import (
    Forward,
    Operators,
    above_two_norm,
    columns,
    inform_errors,
    is_zero,
    largest_slope,
    shift_to_one,
    times,
    worst,
)
from exactqr._problems.constrained.perturbation import glm_changes
from exactqr._verdict.allowance import growth
from exactqr._verdict.free_part import check_free_part
from exactqr._verdict.judge import Judge, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Standard

_PARTS = ("forward error", "‖x − x*‖₂/‖x*‖₂"), ("forward error of u", "‖u − u*‖₂/‖b‖₂")


@verifier
def glm(
    A: MatrixLike,
    B: MatrixLike,
    b: MatrixLike,
    x: MatrixLike,
    u: MatrixLike,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check that b = A x + B u, and that no shorter u would do.

    "feasibility" and "optimality" are relative backward errors, so a stable answer passes at any
    condition. The figures "forward error" and "forward error of u" are the true errors, and each
    has a twin ending in "allowed": what rounding may cause.

    >>> problem = [[1], [1]], [[1, 0], [0, 1]], [1, 3]
    >>> glm(*problem, [2.0], [-1.0, 1.0]).ok, glm(*problem, [1.0], [0.0, 2.0]).ok
    (True, False)
    """
    inputs = read_problem(A, B, b)
    A, B, b = map(given, inputs, "ABb")
    judge = Judge(
        "u minimizes ‖u‖₂ subject to b = A x + B u",
        eps=eps,
        standard=standard,
        min_digits=min_digits,
    )
    x = judge.answer(x, "x", (A.shape[1], b.shape[1]))
    u = judge.answer(u, "u", (B.shape[1], b.shape[1]))
    size, floor = growth(*A.shape, B.shape[1]), judge.safe_minimum

    def scale(b: Expression, x: Expression, u: Expression, floor: Fraction) -> Figure:
        terms = (M.frobenius() * (y.frobenius() + floor) for M, y in ((A, x), (B, u)))
        return sum(terms, b.frobenius())

    def infeasibility(floor: Fraction) -> Figure:
        problems = zip(gaps, columns(b, x, u), strict=True)
        return worst(gap.frobenius() / scale(b, x, u, floor) for gap, (b, x, u) in problems)

    gaps = [b - A @ x - B @ u for b, x, u in columns(b, x, u)]
    judge.bound(
        "feasibility",
        infeasibility(Fraction(0)),
        size=size,
        formula="‖b − A x − B u‖/(‖A‖‖x‖ + ‖B‖‖u‖ + ‖b‖)",
        judged=infeasibility(floor),
    )
    directions = _Directions(A, B)
    figure = worst(directions.slope(u, scale(b, x, u, floor)) for b, x, u in columns(b, x, u))
    judge.bound("optimality", figure, size=size, formula="the relative backward error")
    reach = [(b.frobenius() + (B @ u).frobenius()) / A.frobenius() for b, u in columns(b, u)]
    check_free_part(judge, A, x, reach)

    judge.inform("length of u", u.frobenius(), "‖u‖₂")

    def exactly() -> list[Figure]:
        truth = solve_glm(*inputs)
        return _errors(b, x, u, given(truth.x), given(truth.u))

    unit = size * judge.eps
    inform_errors(judge, _PARTS, spans(A), B, lambda K: _forward(K, A, b, x, u, unit), exactly)
    return judge.report()


class _Directions:
    """The y and v with A y + B v = 0, once A and B are scaled by powers of two to norms near 1."""

    def __init__(self, A: Expression, B: Expression) -> None:
        self._B_is_zero = is_zero(B)
        A = A[:, :0] if is_zero(A) else A
        shifts = [shift_to_one(M.frobenius().bounds(FLOATS)) for M in (A, B)]
        self._A, self._B = (Cached(times(M, 1, s)) for M, s in zip((A, B), shifts, strict=True))
        self._to_units_of_u = dyadic(1, shifts[1])
        self._rows = spans(self._A.beside(self._B).H)

    def slope(self, u: Expression, scale: Figure) -> Figure:
        """The largest |uᴴv|/√(‖A‖²w²‖y‖² + (‖B‖w + scale/‖B‖)²‖v‖²).

        Here w = ‖p‖ + ‖u‖/‖B‖, for the least p that comes nearest to Aᴴp = 0 and Bᴴp = u.
        The term in `scale` lets u move by as much as rounding b would move B u.
        """
        if self._B_is_zero:
            return u.frobenius() / u.frobenius()
        A, B, m = self._A, self._B, self._A.shape[1]
        gradient = given(np.zeros((m, 1))).above(u)
        slack = scale * self._to_units_of_u / B.frobenius()

        @cache
        def pieces(guessing: bool) -> tuple[Expression, Figure]:
            span = self._rows(guessing)
            return span.complement, span.pinv(gradient).frobenius() + u.frobenius() / B.frobenius()

        def bounds(guessing: bool, effort: Effort) -> Bounds:
            Z, w = pieces(guessing)
            if not Z.shape[1]:
                return ZERO
            of_y = (A.frobenius() if m else Figure.of(1)) * w
            of_v = B.frobenius() * w + slack
            parts = (Z[:m, :], of_y.bounds(effort)), (Z[m:, :], of_v.bounds(effort))
            return largest_slope(Z.H @ gradient, parts, guessing, effort)

        # The figure never exceeds the second, which settles a u that may be zero.
        return minimum(enclosed(bounds, 10 * (B.H @ A.beside(B)).seconds), u.frobenius() / slack)


def _errors(
    b: Expression, x: Expression, u: Expression, true_x: Expression, true_u: Expression
) -> list[Figure]:
    return [(x - true_x).frobenius() / true_x.frobenius(), (u - true_u).frobenius() / b.frobenius()]


def _forward(
    K: Operators, A: Expression, b: Expression, x: Expression, u: Expression, unit: Fraction
) -> Forward:
    B = K.G
    true_u = Cached(K.outer(b))
    true_x = Cached(K.F.pinv(b - B @ true_u))
    norms = Norms(above_two_norm(A), above_two_norm(B), *reversed(K.norms()))
    E, e, F = (X.frobenius() * unit for X in (A, b, B))
    length, p = true_x.frobenius(), K.outer_adjoint(true_u).frobenius()
    of_x, of_u = glm_changes(norms, length, p, E=E, e=e, F=F)
    return Forward(_errors(b, x, u, true_x, true_u), [of_x / length, of_u / b.frobenius()])
