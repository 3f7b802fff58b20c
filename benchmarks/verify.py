"""Proved verdicts, beside the LAPACK call whose answer they judge."""

import tracemalloc

import numpy as np
import scipy.linalg

import exactqr as xq
from benchmarks.harness import Race, Row


def factored(rows, columns):
    A = np.random.default_rng(0).standard_normal((rows, columns))
    return A, *scipy.linalg.qr(A, mode="economic")


def confirms(report, A, Q, R):
    """Whether the report passes, with a residual near the one that plain doubles give."""
    estimate = np.linalg.norm(A - Q @ R, 1) / np.linalg.norm(A, 1)
    return report.ok and 0.1 < report.checks["residual"].high / estimate < 10


def memory_in_copies(A, Q, R):
    """The peak memory of a verdict, as a multiple of A's."""
    tracemalloc.start()
    try:
        xq.verify.qr(A, Q, R)
        return tracemalloc.get_traced_memory()[1] / A.nbytes
    finally:
        tracemalloc.stop()


def against_scipy(order, most_copies=None):
    A, Q, R = factored(order, order)

    def agree(report, factors):
        fits = most_copies is None or memory_in_copies(A, Q, R) <= most_copies
        return fits and confirms(report, A, *factors)

    return Race(lambda: xq.verify.qr(A, Q, R), lambda: scipy.linalg.qr(A), agree)


def against_a_tenth():
    large, small = factored(100_000, 10), factored(10_000, 10)
    return Race(
        lambda: xq.verify.qr(*large),
        lambda: xq.verify.qr(*small),
        lambda ours, peer: confirms(ours, *large) and confirms(peer, *small),
    )


SCIPY = "`scipy.linalg.qr`"
ROWS = [
    Row("verify-1000", "`verify.qr`, 1000×1000", SCIPY, 8, lambda: against_scipy(1000)),
    Row(
        "verify-2000",
        "`verify.qr`, 2000×2000, within 12 times A's memory",
        SCIPY,
        5,
        lambda: against_scipy(2000, most_copies=12),
    ),
    # Growth in proportion to the rows would be 10.
    Row("verify-tall", "`verify.qr`, 100,000×10", "the same, 10,000×10", None, against_a_tenth),
]
