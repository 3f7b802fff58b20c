"""The Q of a formula's QR, as an enclosure that further formulas can be built on."""

import math

import numpy as np
from flint import acb, arb

from exactqr._arithmetic.precision import working_precision
from exactqr._bounds.expression import Cached, Expression, given
from exactqr._bounds.figure import FLOATS, Effort, EffortTooLow, to_float
from exactqr._bounds.float_ball import FloatBall
from exactqr._bounds.precise import ArbBall
from exactqr._errors import Undecided
from exactqr._kernels.head_tail import SLACK, TINY
from exactqr._matrix.matrix import matrix
from exactqr._problems.qr.accuracy import first_order_q, phases
from exactqr._problems.qr.qr import qr


def orthonormalized(M: Expression, like: Expression, effort: Effort) -> Expression:
    """Q with M = Q R and the phases of `like`, for independent columns. It holds at this effort."""
    M = Cached(M)
    if effort.method == "floats":
        return _in_floats(M, like, effort)
    balls = Effort("balls", 2 * effort.bits)
    over = f"ball:{math.ceil(balls.bits * math.log10(2))}"
    with working_precision(balls.bits):
        box = matrix(M.value(balls).flint)
    try:
        found = qr(box, over=over)
    except Undecided:
        raise EffortTooLow from None
    if found.rank < M.shape[1]:
        raise EffortTooLow
    true = given(found.Q)
    return Cached(true @ phases(true.H @ like, over))


def _in_floats(M: Expression, like: Expression, effort: Effort) -> Expression:
    if not (M.is_exact and like.is_exact):
        raise EffortTooLow
    defect, near = first_order_q(M, (like.H @ M).value(FLOATS).high.diagonal())
    delta = defect.frobenius().bounds(effort).high
    if not delta < 0.25:
        raise EffortTooLow
    radius = to_float(3 * delta**2) * SLACK + TINY

    def widened(value: FloatBall | ArbBall) -> FloatBall | ArbBall:
        if isinstance(value, ArbBall):
            ball = arb(0, radius)
            return ArbBall(value.entries + acb(ball, ball) if is_complex else value.entries + ball)
        return value + FloatBall(np.zeros(M.shape), 0.0, radius, np.zeros(M.shape[1], np.int64))

    is_complex = np.iscomplexobj(near.value(FLOATS).high)
    return Cached(near, widened)
