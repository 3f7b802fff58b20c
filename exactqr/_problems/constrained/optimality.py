"""What the verdicts on `lse` and `glm` share.

An answer is optimal if a gradient g is orthogonal to every direction z that the constraints
allow. Changes of relative size η in the data move gᴴz by up to about η·‖W z‖, for weights W that
each problem supplies. So max |gᴴz|/‖W z‖ measures the backward error. Without constraints, it is
the estimate of Karlson and Waldén. The directions are those of the data's exact rank: an answer
that is optimal only once rounding errors have raised that rank does not pass.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._bounds.expression import Cached, Expression, given, identity
from exactqr._bounds.figure import FLOATS, UNKNOWN, Bounds, Effort, Figure, dyadic, maximum, minimum
from exactqr._bounds.span import Columns, Span, Spans, enclosed
from exactqr._errors import Infeasible, TooLarge, Undecided
from exactqr._kernels import binary
from exactqr._limits import at_most
from exactqr._verdict.judge import Judge

#: The estimated seconds that an exact solution may take, if only a figure needs it.
_EXACT_SECONDS = 1


def columns(*parts: Expression) -> Iterator[tuple[Expression, ...]]:
    """The matching columns of these matrices: one problem for each right-hand side."""
    return (tuple(X[:, j : j + 1] for X in parts) for j in range(parts[0].shape[1]))


def worst(figures: Iterable[Figure]) -> Figure:
    """The largest figure of several problems, with the column that it belongs to."""
    figures = list(figures)
    if len(figures) == 1:
        return figures[0]
    return maximum(*(figure.at(f"column {j} of b") for j, figure in enumerate(figures)))


def times(X: Expression, mantissa: float, exponent: int) -> Expression:
    """X·mantissa·2^exponent"""
    return X @ given(FloatBlock(mantissa * np.eye(X.shape[1]), exponent))


def shift_to_one(norm: Bounds) -> int:
    """The power of two that brings a norm near 1."""
    return -round(binary.log2(norm.high)) if norm.high else 0


def is_zero(X: Expression) -> bool:
    return not X.frobenius().bounds(FLOATS).high


def largest_slope(
    gradient: Expression, parts: Sequence[tuple[Expression, Bounds]], guessing: bool, effort: Effort
) -> Bounds:
    """max |gradientᴴy|/‖W y‖, where W stacks each part times its weight.

    Each weight is rounded down to a float, which raises the maximum by at most the same factor.
    """
    blocks, stretch = [], Fraction(1)
    for X, weight in parts:
        if not 0 < weight.low <= weight.high < math.inf:
            return UNKNOWN
        exponent = math.floor(binary.log2(weight.low)) - 50
        mantissa = math.floor(weight.low / dyadic(1, exponent))
        stretch = max(stretch, weight.high / dyadic(mantissa, exponent))
        blocks.append(times(X, float(mantissa), exponent))
    W = Columns(blocks[0].above(blocks[1]), guessing)
    found = W.pinv_adjoint(gradient).frobenius().bounds(effort)
    return Bounds(found.low / stretch, found.high)


class Operators:
    """outer = (PG)⁺ and inner = F⁺(I − G·outer) with P = I − FF⁺, if F and [F G] have full rank."""

    def __init__(self, F: Span, G: Expression) -> None:
        self.F, self.G = F, G
        self._rest = Columns(G.H @ F.complement, F.guessing)

    def outer(self, Y: Expression) -> Expression:
        return self._rest.pinv_adjoint(self.F.complement.H @ Y)

    def outer_adjoint(self, Y: Expression) -> Expression:
        return self.F.complement @ self._rest.pinv(Y)

    def norms(self) -> tuple[Figure, Figure]:
        """Upper bounds on the 2-norms of outer and inner: ‖K‖₂² ≤ ‖KᴴK‖ in Frobenius's norm."""
        Z = self.F.complement
        inverse = Cached(self.F.columns.pinv_adjoint(identity(self.F.F.shape[1])))
        inner_adjoint = Cached(inverse - self.outer_adjoint(self.G.H @ inverse))
        grams = Z @ Cached(self._rest.solve_normal(Z.H)), inner_adjoint.H @ inner_adjoint
        return grams[0].frobenius().sqrt(), grams[1].frobenius().sqrt()


def above_two_norm(M: Expression) -> Figure:
    """An upper bound on ‖M‖₂ that takes no product."""
    return minimum(M.frobenius(), (M.norm() * M.T.norm()).sqrt())


class Forward(NamedTuple):
    """For each part of an answer: its error, and the first-order bound after rounding errors."""

    errors: Sequence[Figure]
    allowed: Sequence[Figure]


def inform_errors(
    judge: Judge,
    parts: Sequence[tuple[str, str]],
    F: Spans,
    G: Expression,
    at_full_rank: Callable[[Operators], Forward],
    at_any_rank: Callable[[], Sequence[Figure]],
) -> None:
    """Show the true error of each part, named and defined in `parts`, and what it may be."""
    if not judge.is_informing:
        return
    forward = cache(lambda guessing: at_full_rank(Operators(F(guessing), G)))
    seconds = 10 * (G @ G.H).seconds

    def known(field: int, part: int) -> Bounds:
        def bounds(guessing: bool, effort: Effort) -> Bounds:
            if not F(guessing).independent:
                return UNKNOWN
            return forward(guessing)[field][part].bounds(effort)

        with suppress(TooLarge, Undecided):
            return judge.settle(enclosed(bounds, seconds), Fraction(0), "forward error")[0]
        return UNKNOWN

    quick = [known(0, part) for part in range(len(parts))]
    errors: Sequence[Figure] = [Figure.of(error) for error in quick]
    if not all(
        x.high < math.inf and (x.high <= 2 * x.low or x.high <= judge.eps**2) for x in quick
    ):
        try:
            with at_most(_EXACT_SECONDS):
                errors = at_any_rank()
        except Infeasible:
            judge.note("Taken exactly, the constraints contradict each other: nothing solves them.")
            return
        except (TooLarge, Undecided):
            if quick[0].high == math.inf:
                judge.note("The forward error is left out: the truth is too costly, or undecided.")
                return
    for part, (name, formula) in enumerate(parts):
        found = judge.inform(name, errors[part], formula)
        if (allowed := known(1, part)).high < math.inf:
            meaning = "its first-order bound, if each input changes by one unit of the ratios"
            judge.inform(f"{name} allowed", Figure.of(allowed), meaning)
        if judge.ok and part == 0 and found.low > 0.01:
            judge.note(
                "x is far from the solution of least norm, yet it solves a nearby problem: this "
                "one is ill-conditioned, or has many solutions."
            )
