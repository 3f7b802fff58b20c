"""Whether a triangular factor shows that each step took the longest remaining column."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from exactqr._bounds.expression import Expression
from exactqr._bounds.figure import FLOATS, ZERO, Bounds, Effort, Figure, greatest, to_float
from exactqr._kernels.arrays import Array
from exactqr._kernels.head_tail import TINY
from exactqr._verdict.judge import Judge

_THRESHOLD = 10


def check_pivot_order(
    judge: Judge, R: Expression, size: int, place: Callable[[int, int], str]
) -> None:
    """Bound the largest (‖R[k:, j]‖ − size·eps·‖R[:, j]‖)/|R[k, k]| − 1 over all k < j.

    What is taken off is the rounding noise in column j. The limit is of the order of √eps,
    because geqp3 updates its column norms until they have lost half their digits.
    """
    noise = max(size, 1) * judge.eps
    # Updates of subnormal lengths lose half their digits in absolute terms.
    floor = judge.safe_minimum * 2 ** (math.ceil(1 / judge.eps).bit_length() // 2)
    suspects = np.triu(np.ones((min(R.shape), R.shape[1]), dtype=bool), 1)
    screened = None
    if R.is_exact and suspects.any():
        lows, highs = _screened(R, noise, floor, suspects)
        k, j = np.unravel_index(lows.argmax(), lows.shape)
        low, high = (Bounds.exactly(float(x)) for x in (lows[k, j], highs.max()))
        screened = Bounds(low.low, high.high, place(int(k), int(j)) if low.low else "")
        suspects = (highs > 0) & (highs >= lows.max())

    def bounds(effort: Effort) -> Bounds:
        if effort.method == "floats" and screened is not None:
            return screened
        worst = [ZERO]
        for k in np.flatnonzero(suspects.any(axis=1)).tolist():
            later = np.flatnonzero(suspects[k]).tolist()
            pivot = R[k : k + 1, k : k + 1].column_norms(effort)[0]
            rests, wholes = (R[top:, later].column_norms(effort, 2) for top in (k, 0))
            for j, rest, whole in zip(later, rests, wholes, strict=True):
                allowed = (whole + Bounds.exactly(floor)) * Bounds.exactly(noise)
                worst.append(((rest - allowed) / pivot - Bounds.exactly(1)).at(place(k, j)))
        return greatest(worst)

    figure = Figure(bounds, R.seconds * (1 + 2 * int(suspects.sum()) / max(R.shape[1], 1)))
    formula = "the excess of a remaining length over the pivot"
    unit = math.isqrt(math.ceil(max(min(R.shape), 1) / judge.eps))
    if not judge.bound(
        "pivot order", figure, size=unit, threshold=_THRESHOLD, formula=formula, accumulates=False
    ):
        judge.note("perm claims pivoting by length. For any other order, permute A and omit perm.")


def _screened(R: Expression, noise: Fraction, floor: Fraction, pairs: Array) -> tuple[Array, Array]:
    """Lower and upper bounds on the excess for all pairs (k, j). `floor` is 0 or a power of 2."""
    ball, steps = R.value(FLOATS), len(pairs)
    exponents = np.clip(ball.exponents, -(1 << 29), 1 << 29).astype(np.intc)
    slack = 2.0**-52 * (R.shape[0] + 8)
    lowest = floor.numerator.bit_length() - floor.denominator.bit_length()

    def excess(entries: Array, opposite: Array, sign: int) -> Array:
        rests = np.sqrt(np.cumsum(np.square(entries[::-1]), axis=0)[::-1][:steps])
        wholes = np.linalg.norm(opposite, axis=0) + np.ldexp(
            float(floor > 0), np.minimum(lowest - exponents, 1000)
        )
        lengths = rests * (1 + sign * slack) - wholes * to_float(noise) * (1 - sign * slack)
        lengths = np.where(entries.any(axis=0), lengths + sign * TINY, 0)
        ratios = np.ldexp(
            lengths / opposite.diagonal()[:, None], exponents - exponents[:steps, None]
        )
        ratios = ratios * (1 + sign * slack)
        if sign < 0:
            ratios = np.minimum(ratios, np.where(opposite.diagonal() > 0, 1e300, np.inf)[:, None])
        return np.where(pairs & (lengths > 0), np.maximum(ratios - 1, 0), 0)

    least, most = ball.magnitudes()
    with np.errstate(all="ignore"):
        return excess(least, most, -1), excess(most, least, 1)
