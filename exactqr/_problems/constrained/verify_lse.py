"""Whether x solves a constrained least-squares problem as well as its format allows."""

from fractions import Fraction
from functools import cache

import numpy as np

from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._bounds.expression import Cached, Expression, given
from exactqr._bounds.figure import FLOATS, ZERO, Bounds, Effort, Figure, greatest, minimum
from exactqr._bounds.span import Spans, enclosed, spans
from exactqr._kernels.arrays import objects
from exactqr._kernels.binary import binary_value
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._problems.constrained.conditioning import Norms
from exactqr._problems.constrained.lse import lse as solve_lse, read_problem
from exactqr._problems.constrained.optimality import (
    Forward,
    Operators,
    above_two_norm,
    columns,
    inform_errors,
    is_zero,
    largest_slope,
    shift_to_one,
    worst,
)
from exactqr._problems.constrained.perturbation import lse_change
from exactqr._verdict.allowance import growth
from exactqr._verdict.free_part import check_free_part
from exactqr._verdict.judge import Judge, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Standard


@verifier
def lse(
    A: MatrixLike,
    b: MatrixLike,
    B: MatrixLike,
    d: MatrixLike,
    x: MatrixLike,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check that x minimizes ‖b − A x‖ subject to B x = d.

    "feasibility" and "optimality" are relative backward errors, so a stable answer passes at any
    condition. Each constraint is held to its own size, and dependent ones stay dependent. The
    figure "forward error" is the true error, and "forward error allowed" what rounding may cause.

    >>> problem = [[1, 0], [0, 1]], [1, 0], [[3, 4]], [1]
    >>> lse(*problem, [0.76, -0.32]).ok, lse(*problem, [-1.0, 1.0]).checks["optimality"].ok
    (True, False)
    """
    inputs = read_problem(A, b, B, d)
    A, b, B, d = map(given, inputs, "AbBd")
    judge = Judge(
        "x minimizes ‖b − A x‖₂ subject to B x = d",
        eps=eps,
        standard=standard,
        min_digits=min_digits,
    )
    x = judge.answer(x, "x", (A.shape[1], b.shape[1]))
    size, floor = growth(*A.shape, B.shape[0]), judge.safe_minimum

    judge.bound(
        "feasibility",
        worst(_infeasibility(B, d, x, Fraction(0)) for d, x in columns(d, x)),
        size=size,
        formula="max |d − B x|ᵢ/(‖Bᵢ‖‖x‖ + |dᵢ|)",
        judged=worst(_infeasibility(B, d, x, floor) for d, x in columns(d, x)),
    )
    B, d = _evened(B, d)
    rows = spans(B.H)
    figure = worst(_suboptimality(A, B, rows, b, x, floor) for b, x in columns(b, x))
    judge.bound("optimality", figure, size=size, formula="the relative backward error")
    scales = [_reach((A, b), (B, d)) for b, d in columns(b, d)]
    check_free_part(judge, A.above(B), x, scales)

    judge.inform("residual norm", (b - A @ x).frobenius(), "‖b − A x‖₂")

    def exactly() -> list[Figure]:
        truth = given(solve_lse(*inputs).x)
        return [(x - truth).frobenius() / truth.frobenius()]

    parts, unit = [("forward error", "‖x − x*‖₂/‖x*‖₂")], size * judge.eps
    inform_errors(judge, parts, rows, A.H, lambda K: _forward(K, A, b, B, d, x, unit), exactly)
    return judge.report()


def _infeasibility(B: Expression, d: Expression, x: Expression, floor: Fraction) -> Figure:
    gap, length = d - B @ x, x.frobenius() + floor

    def bounds(effort: Effort) -> Bounds:
        rows = zip(*(X.row_norms(effort, 2) for X in (gap, B, d)), strict=True)
        return greatest(miss / (row * length.bounds(effort) + side) for miss, row, side in rows)

    return Figure(bounds, gap.seconds)


def _evened(B: Expression, d: Expression) -> tuple[Expression, Expression]:
    """The same constraints, each scaled by a power of two to a length near 1."""
    squares = [binary_value(1, 2 * shift_to_one(row)) for row in B.row_norms(FLOATS, 2)]
    unit = FloatBlock(np.eye(len(squares))).to_exact()
    D = given(unit.scaled(unit.left, objects(squares)))
    # As a right factor, D only moves the exponents of columns, which floats do without loss.
    return Cached(B.T @ D).T, Cached(d.T @ D).T


def _reach(*systems: tuple[Expression, Expression]) -> Figure:
    """The shortest length of x that a right-hand side suggests: a long one must not hide it."""
    lengths = [y.frobenius() / M.frobenius() for M, y in systems if not (is_zero(M) or is_zero(y))]
    return minimum(*lengths) if lengths else Figure.of(0)


def _suboptimality(
    A: Expression, B: Expression, rows: Spans, b: Expression, x: Expression, floor: Fraction
) -> Figure:
    """The largest |rᴴA z|/√(s²‖A z‖² + w²‖z‖²) with B z = 0.

    Here r = b − A x, s = ‖A‖‖x‖ + ‖b‖, w = ‖A‖‖r‖ + ‖B‖‖λ‖ and λ = (Bᴴ)⁺Aᴴr.
    """
    if is_zero(A):
        return Figure.of(0)
    r = Cached(b - A @ x)
    gradient = Cached(A.H @ r)
    scale = A.frobenius() * (x.frobenius() + floor) + b.frobenius()

    @cache
    def pieces(guessing: bool) -> tuple[Expression, Expression, Figure]:
        span = rows(guessing)
        weight = A.frobenius() * r.frobenius() + B.frobenius() * span.pinv(gradient).frobenius()
        return span.complement, Cached(A @ span.complement), weight

    def bounds(guessing: bool, effort: Effort) -> Bounds:
        Z, image, weight = pieces(guessing)
        if not Z.shape[1]:
            return ZERO
        parts = (image, scale.bounds(effort)), (Z, weight.bounds(effort))
        return largest_slope(Z.H @ gradient, parts, guessing, effort)

    # The figure never exceeds the second, which settles a residual that may be zero.
    return minimum(enclosed(bounds, 10 * (A.H @ A).seconds), r.frobenius() / scale)


def _forward(
    K: Operators,
    A: Expression,
    b: Expression,
    B: Expression,
    d: Expression,
    x: Expression,
    unit: Fraction,
) -> Forward:
    step = Cached(K.F.columns.pinv_adjoint(d - B @ x))
    error = Cached(step + K.outer_adjoint(b - A @ x - A @ step))
    truth = Cached(x + error)
    norms = Norms(above_two_norm(A), above_two_norm(B), *K.norms())
    E, e, F, f = (X.frobenius() * unit for X in (A, b, B, d))
    length, residual = truth.frobenius(), (b - A @ truth).frobenius()
    allowed = lse_change(norms, length, residual, E=E, e=e, F=F, f=f)
    return Forward([error.frobenius() / length], [allowed / length])
