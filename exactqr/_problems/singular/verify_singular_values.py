"""The verdict on computed singular values."""

from fractions import Fraction
from functools import partial
from itertools import pairwise

from exactqr._arithmetic.block import Block
from exactqr._arithmetic.mp.block import enclosed
from exactqr._arithmetic.precision import working_precision
from exactqr._bounds.figure import FLOATS, Bounds, Effort, Figure, greatest, maximum
from exactqr._bounds.precise import arb_bounds
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._problems.singular.singular_values import Spectrum, ball_between
from exactqr._verdict.judge import Judge, problem, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Standard

_ORDER_BITS = 256
#: What Arb takes, over all steps, for each multiplication in a product of the matrix's size.
_PRODUCT_SECONDS = 3e-7


@verifier
def singular_values(
    A: MatrixLike,
    s: MatrixLike,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check that s descends, is not negative, and has max |sₖ − σₖ|/σ₁ < 30·max(m, n)·eps.

    That is what a backward stable SVD gives, so small values may have no correct digit. The figure
    "relative error" is the largest |sₖ − σₖ|/σₖ, over the σₖ that were proved not to be zero.

    >>> A = [[3, 0], [4, 5]]
    >>> singular_values(A, [45**0.5, 5**0.5]).ok, singular_values(A, [6.7082, 2.2361]).ok
    (True, False)
    """
    A = problem(A, "A").block
    judge = Judge(
        "s holds the singular values of A", eps=eps, standard=standard, min_digits=min_digits
    )
    s = judge.answer(s, "s", (min(A.shape), 1)).block
    _check_order(judge, s)
    spectrum = Spectrum(A)
    is_zero = not any(spectrum.low) and not spectrum.rank

    true_values = partial(_true_values, spectrum)

    def errors(effort: Effort) -> list[Bounds]:
        pairs = zip(true_values(effort), enclosed(s, effort.bits).ravel(), strict=True)
        with working_precision(effort.bits):
            return [
                arb_bounds(claimed - ball_between(Fraction(true.low), Fraction(true.high))).at(
                    f"s[{k}]"
                )
                for k, (true, claimed) in enumerate(pairs)
            ]

    def relative(effort: Effort) -> Bounds:
        pairs = zip(errors(effort), true_values(effort), strict=True)
        return greatest(error / true for error, true in pairs if true.low)

    seconds = _PRODUCT_SECONDS * sum(A.shape) * min(A.shape) ** 2
    error = Figure(lambda effort: greatest(errors(effort)), seconds)
    norm = Figure(lambda effort: greatest(true_values(effort)))
    judge.bound(
        "error",
        error / norm,
        size=max(A.shape),
        formula="max |sₖ − σₖ|/σ₁",
        judged=None if is_zero else error / maximum(norm, judge.safe_minimum),
    )
    judge.inform("relative error", Figure(relative, seconds), "max |sₖ − σₖ|/σₖ")
    return judge.report()


def spectral_norm(A: Block) -> Figure:
    spectrum = Spectrum(A)
    if not any(spectrum.low) and not spectrum.rank:
        return Figure.of(0)

    def bounds(effort: Effort) -> Bounds:
        # A scale needs no more than doubles give, unless a figure is that close to its limit.
        return _true_values(spectrum, effort if effort.method == "exact" else FLOATS)[0]

    return Figure(bounds)


def _true_values(spectrum: Spectrum, effort: Effort) -> list[Bounds]:
    while effort.method != "floats" and not spectrum.resolves(effort.bits):
        if not spectrum.tighten(effort.bits):
            break
    return list(map(Bounds, spectrum.low, spectrum.high))


def _check_order(judge: Judge, s: Block) -> None:
    """Balls that overlap are in order either way round."""
    if s.needs == "exact":
        exact = s.to_exact()
        # Squares that keep their signs are in the same order, and have no roots in them.
        values = [x * abs(x) * row for x, row in zip(exact.core.re.flat, exact.left, strict=True)]
    else:
        values = [x.real for x in enclosed(s, _ORDER_BITS).flat]
    rises = [f"s[{k}] is below s[{k + 1}]" for k, (a, b) in enumerate(pairwise(values)) if a < b]
    faults = rises + [f"s[{k}] is negative" for k, value in enumerate(values) if value < 0]
    judge.fact("order", not faults, f"{faults[0]}; give them largest first" if faults else "")
