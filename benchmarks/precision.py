"""Multiple precision, balls and singular values."""

import mpmath
import numpy as np

import exactqr as xq
from benchmarks.harness import Race, Row

ORDER = 200
#: The bits that mpmath keeps at 50 digits.
BITS = 169


def doubles():
    return np.random.default_rng(0).standard_normal((ORDER, ORDER))


def same_last_columns(result, Q, R, digits):
    """Whether the last columns agree with the peer's, apart from signs. Errors gather there."""
    with mpmath.workdps(60):
        ours = [x for factor in result for x in factor[:, -1].to_mpmath(60)]
        pairs = zip(ours, (*Q, *R), strict=True)
        return all(abs(abs(x) - abs(mpmath.mpf(y))) < 10**-digits for x, y in pairs)


def against_pari():
    from cypari import pari

    pari.allocatemem(1 << 29, silent=True)
    A = doubles()
    M = pari.matrix(ORDER, ORDER, A.ravel().tolist()).bitprecision(BITS)

    def agree(result, factors):
        Q, R = ([f"{(x * 10**50).round()}e-50" for x in factor[ORDER - 1]] for factor in factors)
        return same_last_columns(result, Q, R, 45)

    return Race(lambda: xq.qr(A, over="mp:50"), lambda: M.matqr(precision=BITS), agree)


def against_mpmath():
    A = doubles()

    def peer():
        with mpmath.workdps(50):
            return mpmath.qr(mpmath.matrix(A.tolist()))

    def agree(result, factors):
        return same_last_columns(result, *(factor[:, ORDER - 1] for factor in factors), 45)

    return Race(lambda: xq.qr(A, over="mp:50"), peer, agree)


def balls_against_mp():
    A = doubles()

    def agree(balls, factors):
        return same_last_columns(balls, *(factor[:, -1] for factor in factors), 26)

    return Race(lambda: xq.qr(A, over="ball:30"), lambda: xq.qr(A, over="mp:30"), agree)


def rank_at_a_gap():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((1000, 600)) @ rng.standard_normal((600, 1000))
    return Race(
        lambda: xq.rank(A, tol=1e-8),
        lambda: np.linalg.matrix_rank(A, tol=1e-8),
        lambda ours, theirs: ours == theirs == 600,
    )


MP_JOB = "`mp:50` QR, 200×200"
ROWS = [
    Row("mp-pari", MP_JOB, "PARI's `matqr`", 1 / 1.5, against_pari),
    Row("mp-mpmath", MP_JOB, "`mpmath.qr`", 1 / 50, against_mpmath),
    Row("ball", "`ball:30` QR, 200×200 doubles", "our `mp:30`", 5, balls_against_mp),
    Row(
        "rank-tol",
        "proved rank at a tolerance, 1000×1000",
        "`numpy.linalg.matrix_rank`, unproved",
        None,
        rank_at_a_gap,
    ),
]
