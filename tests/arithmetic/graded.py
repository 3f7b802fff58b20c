"""Seeded problems with graded rows and columns, solved in floats, exactly, and by LAPACK.

`python -m tests.arithmetic.graded [COUNT]` prints how often each answer is wrong.
"""

import itertools
import sys
from collections import defaultdict
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg

import exactqr as xq
from tests.problems.gqr import lapack

GRADINGS = ("columns", "rows", "both")
DTYPES = ("float64", "float32", "complex128", "complex64")
#: A solution is wrong if it is off by this much of its largest entry, in even units.
WRONG = 1e-3


class Draw:
    """Matrices of small integers, or of full mantissas, times powers of two."""

    def __init__(self, seed, grading, dtype, deficient):
        self.rng = np.random.default_rng([seed, len(grading), DTYPES.index(dtype), deficient])
        self.grading, self.dtype, self.deficient = grading, np.dtype(dtype), deficient
        self.over = np.finfo(dtype).dtype.name
        self.bits = self.rng.choice([8, 20] if self.over == "float32" else [15, 40, 80])
        self.zeros = self.rng.choice([0, 0.3])

    def size(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def scales(self, count, kind):
        bits = self.bits if self.grading in (kind, "both") else 0
        return 2.0 ** self.rng.integers(-bits, bits + 1, count)

    def entries(self, *shape):
        def part():
            if self.deficient:
                return self.rng.integers(-9, 10, shape).astype(float)
            return self.rng.standard_normal(shape)

        return part() + 1j * part() if self.dtype.kind == "c" else part()

    def core(self, m, n):
        """Well conditioned on its range. If deficient, rows and columns repeat or combine."""
        while True:
            A = self.entries(m, n) * (self.rng.random((m, n)) >= self.zeros)
            for M in [[A], [A.T], [A, A.T]][self.size(0, 2)] * self.deficient:
                if M.shape[1] > 2:
                    i, j, k = self.rng.permutation(M.shape[1])[:3]
                    M[:, i] = 3 * M[:, j] + self.size(0, 1) * M[:, k]
            values = np.linalg.svd(A, compute_uv=False)
            kept = values[values > 1e-12] if self.deficient else values
            if kept.size and kept[-1] > kept[0] / 100:
                return A

    def matrix(self, m, n):
        """A, and the scales of its rows and columns."""
        rows, columns = self.scales(m, "rows"), self.scales(n, "columns")
        return self.typed(rows[:, None] * self.core(m, n) * columns), rows, columns

    def typed(self, array):
        return array.astype(self.dtype)


class Trial(NamedTuple):
    """`answer(over)` and `peer()` give arrays, whose entries are of one size once times `units`."""

    answer: object
    peer: object
    units: object
    verdict: object

    def error(self, over=None):
        """Of our answer in this arithmetic, or of the peer's; infinite if there is none."""
        true = self.answer("exact") * self.units
        with suppress(xq.ExactQRError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            found = self.peer() if over is None else self.answer(over)
            if found is not None and np.shape(found) == true.shape:
                gap = np.abs(found * self.units - true).max(initial=0)
                return np.nan_to_num(gap / (np.abs(true).max(initial=0) or 1), nan=np.inf)
        return np.inf


def gels(A, b):
    """xGELS, or xGELSY where the rank is deficient."""
    if xq.rank(A) < min(A.shape):
        return scipy.linalg.lstsq(A, b, lapack_driver="gelsy")[0]
    padded = np.zeros((max(A.shape), *b.shape[1:]), A.dtype)
    padded[: len(b)] = b
    _, x, info = scipy.linalg.get_lapack_funcs("gels", (A,))(A, padded)
    return None if info else x[: A.shape[1]]


def lstsq(draw):
    A, rows, columns = draw.matrix(draw.size(2, 12), draw.size(2, 6))
    b = draw.typed(rows * draw.entries(len(A)))
    return Trial(
        lambda over: np.asarray(xq.lstsq(A, b, over=over).x),
        lambda: gels(A, b),
        columns,
        lambda over: xq.verify.lstsq(A, b, xq.lstsq(A, b, over=over).x),
    )


def pinv(draw):
    A, rows, columns = draw.matrix(draw.size(2, 7), draw.size(2, 7))
    return Trial(
        lambda over: np.asarray(xq.pinv(A, over=over)),
        lambda: gels(A, np.eye(len(A), dtype=A.dtype)),
        columns[:, None] * rows,
        lambda over: xq.verify.pinv(A, xq.pinv(A, over=over)),
    )


def null_space(draw):
    A, _, _ = draw.matrix(draw.size(2, 6), draw.size(3, 7))

    def projector(N):
        return np.asarray(N) @ np.asarray(N).conj().T

    return Trial(
        lambda over: projector(xq.null_space(A, over=over)),
        lambda: projector(scipy.linalg.null_space(A)),
        1,
        lambda over: xq.verify.null_space(A, xq.null_space(A, over=over)),
    )


def lse(draw):
    n = draw.size(3, 6)
    p = draw.size(1, n - 1)
    both, rows, columns = draw.matrix(p + draw.size(n - p, 9), n)
    A, B = both[p:], both[:p]
    b, d = draw.typed(rows[p:] * draw.entries(len(A))), draw.typed(B @ (draw.entries(n) / columns))
    return Trial(
        lambda over: np.asarray(xq.lse(A, b, B, d, over=over).x),
        lambda: lapack.gglse(A, b, B, d),
        columns,
        lambda over: xq.verify.lse(A, b, B, d, xq.lse(A, b, B, d, over=over).x),
    )


def glm(draw):
    n = draw.size(3, 7)
    m = draw.size(1, n - 1)
    both, _, columns = draw.matrix(n, m + draw.size(n - m, n))
    A, B, b = both[:, :m], both[:, m:], draw.typed(both @ (draw.entries(len(columns)) / columns))

    def joined(fit):
        return None if fit is None else np.concatenate([np.asarray(part) for part in fit])

    def solved(over):
        fit = xq.glm(A, B, b, over=over)
        return fit.x, fit.u

    return Trial(
        lambda over: joined(solved(over)),
        lambda: joined(lapack.ggglm(A, B, b)),
        columns,
        lambda over: xq.verify.glm(A, B, b, *solved(over)),
    )


SOLVERS = (lstsq, pinv, null_space, lse, glm)


def factorizations(draw):
    """By name: a call that takes `over`, the ranks in its result, and the verdict on that."""
    V, n = xq.verify, draw.size(2, 6)
    A = draw.matrix(n, draw.size(2, 6))[0]
    both = draw.matrix(n, draw.size(4, 9))[0]
    F, G = both[:, :2], both[:, 2:]
    chain, word = [A, draw.matrix(A.shape[1], draw.size(2, 5))[0]], "LU"[draw.size(0, 1)] + "L"

    def rank(found):
        return found.rank

    def decided(found):
        return [decision.rank for decision in found.decisions]

    def qr(**options):
        return (
            partial(xq.qr, A, **options),
            rank,
            lambda f: V.qr(A, *f, perm=f.perm if options.get("pivot") else None),
        )

    return {
        "rank": (partial(xq.rank, A), int, partial(V.rank, A)),
        "qr": qr(mode="rank"),
        "pivoted qr": qr(pivot=True),
        "pivoted qr, cut": qr(pivot=True, mode="rank"),
        "urv": (partial(xq.urv, A), rank, lambda f: V.urv(A, *f)),
        "gqr": (partial(xq.gqr, F, G), decided, lambda f: V.gqr(F, G, *f)),
        "pivoted gqr": (
            partial(xq.gqr, F, G, pivot=True),
            lambda f: (f.q, f.k),
            lambda f: V.gqr(F, G, *f, perm=f.perm, q=f.q, k=f.k),
        ),
        "grq": (partial(xq.grq, F, G), decided, lambda f: V.grq(F, G, *f)),
        "gurv": (
            partial(xq.gurv, chain, word),
            lambda f: f.dims,
            lambda f: V.gurv(chain, word, *f),
        ),
        "gsvd_pair": (
            partial(xq.gsvd_pair, F.T, G.T),
            lambda f: (f.k, f.l),
            lambda f: V.gsvd_pair(F.T, G.T, f.U, f.V, f.Q, f.R, f.alpha, f.beta),
        ),
    }


def draws(count, deficient):
    for seed, grading, dtype in itertools.product(range(count), GRADINGS, DTYPES):
        yield Draw(seed, grading, dtype, deficient)


def main(count):
    print(
        "| Solver | Rank | Cases | Ours wrong | LAPACK wrong | Ours fail `verify` | Median error |"
    )
    for problem, deficient in itertools.product(SOLVERS, (False, True)):
        outcomes = []
        for draw in draws(count, deficient):
            trial = problem(draw)
            error, eps = trial.error(draw.over), np.finfo(draw.dtype).epsneg
            fails = error == np.inf or not trial.verdict(draw.over)
            outcomes.append((error > WRONG, trial.error() > WRONG, fails, error / eps))
        *counts, errors = np.array(outcomes).T
        cells = problem.__name__, ("full", "deficient")[deficient], len(outcomes)
        cells += *(int(x.sum()) for x in counts), f"{np.median(errors):.1f} eps"
        print("|", " | ".join(map(str, cells)), "|")

    print("\n| Factorization | Cases | A rank is not the exact one | Fail `verify` |")
    tallies = defaultdict(lambda: np.zeros(3, int))
    for draw in itertools.chain(draws(count, False), draws(count, True)):
        for name, (call, ranks, verdict) in factorizations(draw).items():
            found = call(over=draw.over)
            tallies[name] += 1, ranks(found) != ranks(call(over="exact")), not verdict(found)
    for name, tally in tallies.items():
        print(f"| {name}", *tally, sep=" | ", end=" |\n")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 15)
