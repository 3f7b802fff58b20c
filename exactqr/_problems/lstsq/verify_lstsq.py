"""Whether x solves a least-squares problem as well as its format allows."""

import math
import operator

from exactqr._bounds.expression import given
from exactqr._bounds.figure import maximum
from exactqr._bounds.precise import nonzero
from exactqr._matrix.compute import one_of, right_hand_side, two_dimensional
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._problems.lstsq.backward_error import backward_errors
from exactqr._problems.lstsq.lstsq import lstsq as solve_lstsq
from exactqr._problems.lstsq.verify_norm_fit import verify_fit, weighted
from exactqr._verdict.allowance import growth_with_cutoff
from exactqr._verdict.forward import inform_forward_error, least_squares_error
from exactqr._verdict.free_part import check_fit
from exactqr._verdict.judge import Judge, underflow_allowance, verifier
from exactqr._verdict.report import Report


@verifier
def lstsq(
    A: MatrixLike,
    b: MatrixLike,
    x: MatrixLike,
    norm: float = 2,
    *,
    weights: MatrixLike | None = None,
    eps: Tolerance = None,
) -> Report:
    """Check that x minimizes ‖b − A x‖, in the norm 2, 1 or `math.inf`.

    In the 2-norm, x passes if it is an exact minimizer for data within rounding errors of A and
    b, at any condition and rank. Its distance from A⁺b is shown as the figure "forward error".
    In l1 and l∞ it is held to the exact minimum, so any optimum passes. `weights` scale the rows.

    >>> A, b = [[1, 0], [1, 1], [1, 2]], [0, 1, 1]
    >>> lstsq(A, b, [1 / 6, 0.5]).ok, lstsq(A, b, [0.1667, 0.5]).ok
    (True, False)
    """
    one_of(norm, "norm", (2, 1, math.inf))
    matrix = weighted(two_dimensional(A, "A"), weights)
    right = weighted(right_hand_side(b, "b", matrix, "A"), weights)
    if norm != 2:
        return verify_fit(matrix, right, x, norm, eps)
    A, b = given(matrix, "A"), given(right, "b")
    judge = Judge("x minimizes ‖b − A x‖₂", eps=eps)
    x = judge.answer(x, "x", (A.shape[1], b.shape[1]))

    errors, size_of_A = backward_errors(A, b, x), A.frobenius()
    sizes = (x[:, [j]].frobenius() + b[:, [j]].frobenius() / size_of_A for j in range(b.shape[1]))
    allowances = (underflow_allowance(judge, size) for size in sizes)
    judge.bound(
        "optimality",
        maximum(*errors),
        size=growth_with_cutoff(*A.shape),
        formula="the relative backward error",
        judged=maximum(*map(operator.mul, errors, allowances)),
    )
    check_fit(judge, A, b, x)
    judge.inform("residual norm", (b - A @ x).frobenius(), "‖b − A x‖₂")
    error = inform_forward_error(
        judge,
        x,
        lambda over: solve_lstsq(matrix, right, over=over).x,
        "‖x − A⁺b‖₂/‖A⁺b‖₂",
        lambda: least_squares_error(A, b, x),
    )
    if judge.ok and error is not None and error.low > 0.01 and nonzero(x.block).any():
        judge.note(
            "x is far from A⁺b, yet it solves a nearby problem: this one is ill-conditioned, or "
            "has many minimizers, of which A⁺b is the shortest."
        )
    return judge.report()
