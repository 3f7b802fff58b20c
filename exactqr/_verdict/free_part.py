"""The check on an answer that came from dividing by a pivot that should be zero.

Such an answer is huge along the kernel. Beside it any error looks small, so backward errors pass.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from exactqr._bounds.expression import Cached, Expression
from exactqr._bounds.figure import FLOATS, Bounds, Effort, Figure, maximum
from exactqr._bounds.span import enclosed, independent_columns, spans
from exactqr._verdict.judge import Judge


def check_free_part(
    judge: Judge, M: Expression, x: Expression, scales: Sequence[Figure], name: str = "x"
) -> None:
    """Fail an x whose part in the exact kernel of M is so long that it rounds the rest away.

    `scales` has the length that the data suggest for each column, or one length for all of x.
    A zero suggests none.
    """
    if (share := free_share(M, x, scales, judge.eps)) is None:
        return
    figure, formula = share * judge.eps, f"eps·‖the free part of {name}‖/‖the rest‖"
    size = longest_share(judge.eps)
    if not judge.bound(
        "free part", figure, size=size, threshold=1, formula=formula, accumulates=False
    ):
        judge.note(f"The part of {name} along the kernel swamps the rest: a rank was misjudged.")


def longest_share(eps: Fraction) -> int:
    """1/√eps: a free part that long takes half the digits of the rest."""
    return math.isqrt(math.ceil(1 / eps))


def free_share(
    M: Expression, x: Expression, scales: Sequence[Figure], eps: Fraction
) -> Figure | None:
    """‖the part of x in the kernel‖/(‖the rest‖ + scale), or None if that is plainly short."""
    most = longest_share(eps)
    parts = [x] if len(scales) == 1 else [x[:, j : j + 1] for j in range(len(scales))]
    # Most answers are too short to need the kernel at all.
    suspects = [
        j
        for j, part in enumerate(parts)
        if most <= (part.frobenius() / scales[j]).bounds(FLOATS).high < math.inf
    ]
    if not suspects or len(independent_columns(M)) == M.shape[1]:
        return None
    rows = cache(lambda: spans(M.H))

    def share(j: int) -> Figure:
        def bounds(guessing: bool, effort: Effort) -> Bounds:
            fixed = Cached(rows()(guessing).columns.project(parts[j]))
            return ((parts[j] - fixed).frobenius() / (fixed.frobenius() + scales[j])).bounds(effort)

        place = f"column {j} of b" if len(parts) > 1 else ""
        return enclosed(bounds, (M.H @ M).seconds).at(place)

    return maximum(*map(share, suspects))


def check_fit(judge: Judge, A: Expression, b: Expression, x: Expression) -> None:
    """`check_free_part` for the fit of b by A x."""
    size = A.frobenius()
    check_free_part(judge, A, x, [b[:, j : j + 1].frobenius() / size for j in range(b.shape[1])])
