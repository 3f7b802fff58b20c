"""Oracles for the QR of one matrix, in any norm, and of a pair."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from exactqr._arithmetic.split import Array
from exactqr._errors import InputError
from exactqr._factor import qr as factorization
from exactqr._factor.gqr import GQR
from exactqr._factor.norm_qr import norm_qr as in_norm
from exactqr._matrix.compute import one_of
from exactqr.oracles._draws import Draws
from exactqr.oracles._oracle import Built, Oracle, generate, origin, rank_up_to, whole
from exactqr.oracles._parts import (
    Budget,
    adjoint,
    condition_number,
    exactly,
    in_pivot_order,
    mixer,
    padded,
    product,
    trapezoid,
)

#: Up to this width, the columns of Q past the rank are the ones that `exactqr.qr` chooses.
_CANONICAL_WIDTH = 64


def qr(
    m: int,
    n: int,
    *,
    rank: int | None = None,
    cond: Any = None,
    pivot: bool = False,
    dtype: Any = "float64",
    seed: int = 0,
) -> Oracle:
    """An m×n matrix with σ₁/σ_rank near `cond`, and its reduced QR. No pivot is tied.

    >>> import exactqr as xq
    >>> oracle = qr(6, 4, rank=3, cond=1e6, seed=1)
    >>> (A,) = oracle.inputs
    >>> oracle.expected.Q @ oracle.expected.R == A, xq.rank(A)
    (True, 3)
    """
    m, n = whole(m, "m"), whole(n, "n")
    width, kept = min(m, n), rank_up_to(min(m, n), rank)
    one_of(pivot, "pivot", (False, True))

    def construct(draws: Draws, budget: Budget, cond: Fraction) -> Built:
        C = mixer(draws, m, width, budget.extra_layers)
        R, perm = _pivoted_or_not(draws, kept, n, cond, budget, pivot)

        def expected(_: tuple[Array, ...]) -> factorization.QR:
            Q, T = C.unitary(), exactly(padded(R, width, n), C.square)
            if kept < width <= _CANONICAL_WIDTH:
                Q = factorization.qr(padded(C[:kept], m, width)).Q
            return factorization.QR(Q, T, tuple(perm.tolist()), kept, ())

        A = product(C[:kept], R)[:, np.argsort(perm)]
        return Built((A,), lambda: condition_number(R), expected)

    return generate("qr", construct, cond=cond, dtype=dtype, seed=seed, pivot=bool(pivot))


def norm_qr(
    m: int,
    n: int,
    *,
    rank: int | None = None,
    cond: Any = None,
    norm: Any = 1,
    pivot: bool = False,
    dtype: Any = "float64",
    seed: int = 0,
) -> Oracle:
    """The matrix of `qr`, and its QR in l1 or l∞. This answer is computed, at that cost.

    >>> oracle = norm_qr(5, 3, cond=1e4)
    >>> oracle.expected.Q @ oracle.expected.R == oracle.inputs[0]
    True
    """
    one_of(norm, "norm", (1, math.inf))
    plain = qr(m, n, rank=rank, cond=cond, pivot=pivot, dtype=dtype, seed=seed)
    if plain.inputs[0].dtype.kind == "c":
        raise InputError(f"QR with norm={norm} is real. Use float32 or float64.")
    options = {"norm": norm, **plain.options}
    return Oracle("norm_qr", plain.inputs, in_norm(*plain.inputs, **options), plain.cond, options)


def gqr(
    n: int,
    m: int,
    p: int,
    *,
    rank: int | None = None,
    joint_rank: int | None = None,
    cond: Any = None,
    pivot: bool = False,
    dtype: Any = "float64",
    seed: int = 0,
) -> Oracle:
    """An n×m A and an n×p B with a generalized QR. `cond` is A's, and B is graded alike.

    `rank` is the rank q of A. With `pivot`, `joint_rank` is the rank q + k of [A B].

    >>> oracle = gqr(5, 3, 4, rank=2, joint_rank=4, pivot=True)
    >>> Q, R, V, S = oracle.expected
    >>> Q.H @ oracle.inputs[1] @ V == S, oracle.expected.k
    (True, 2)
    """
    n, m, p = whole(n, "n"), whole(m, "m"), whole(p, "p")
    one_of(pivot, "pivot", (False, True))
    if joint_rank is not None and not pivot:
        raise InputError("Only the pivoted factors reveal joint_rank. Add pivot=True.")
    q = rank_up_to(min(n, m), rank)
    last = min(p, n - q)
    k = rank_up_to(q + last, joint_rank, "joint_rank", least=q) - q

    def construct(draws: Draws, budget: Budget, cond: Fraction) -> Built:
        C, W = (mixer(draws, order, order, budget.extra_layers) for order in (n, p))
        R, perm = _pivoted_or_not(draws, q, m, cond, budget, pivot)
        S = adjoint(padded(trapezoid(draws, min(n, p), n, cond, budget), p, n))[::-1, ::-1].copy()
        if pivot:
            S22 = in_pivot_order(trapezoid(draws, k, last, cond, budget, n))
            S[q:, p - last :] = padded(S22, n - q, last)

        def expected(inputs: tuple[Array, ...]) -> GQR:
            return GQR(
                C.unitary(),
                exactly(padded(R, n, m), C.square),
                W.unitary(),
                exactly(S, C.square * W.square),
                tuple(perm.tolist()),
                q if pivot else None,
                k if pivot else None,
                **origin(inputs),
            )

        A, B = product(C[:q], R)[:, np.argsort(perm)], product(C.C, S, adjoint(W.C))
        return Built((A, B), lambda: condition_number(R), expected)

    return generate("gqr", construct, cond=cond, dtype=dtype, seed=seed, pivot=bool(pivot))


def _pivoted_or_not(
    draws: Draws, rank: int, columns: int, cond: Fraction, budget: Budget, pivot: bool
) -> tuple[Array, Array]:
    """The nonzero rows of R, and the permutation. Columns that are never pivots stay in order."""
    R = trapezoid(draws, rank, columns, cond, budget)
    if not pivot:
        return R, np.arange(columns)
    perm = draws.permutation(columns)
    perm[rank:].sort()
    return in_pivot_order(R), perm
