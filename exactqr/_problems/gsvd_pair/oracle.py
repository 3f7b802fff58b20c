"""An oracle for the generalized SVD of a pair."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from exactqr._generate.draws import Choices
from exactqr._generate.oracle import Built, Oracle, generate, rank_up_to, whole
from exactqr._generate.parts import Sampler, adjoint, condition_number, exactly, product, squares
from exactqr._kernels.arrays import Array
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.matrix import Matrix
from exactqr._problems.gsvd_pair.factors import Factors
from exactqr._problems.gsvd_pair.gsvd_pair import PairGSVD


def gsvd_pair(
    m: int,
    p: int,
    n: int,
    *,
    k: int | None = None,
    l: int | None = None,
    cond: Tolerance = None,
    dtype: DTypeLike = "float64",
    seed: int = 0,
) -> Oracle:
    """An m×n A and a p×n B of rank `l`, where [A; B] has rank k + l and a condition near `cond`.

    The generalized singular values other than 0 and ∞ are distinct.

    >>> import exactqr as xq
    >>> oracle = gsvd_pair(4, 3, 5, k=1, l=2, cond=1e3)
    >>> xq.gsvd_pair(*oracle.inputs).alpha == oracle.expected.alpha
    True
    """
    m, p, n = whole(m, "m"), whole(p, "p"), whole(n, "n")
    of_B = rank_up_to(min(p, n), l, "l")
    of_A_alone = rank_up_to(min(m, n - of_B), k, "k")
    rank = of_A_alone + of_B

    def construct(draws: Sampler) -> Built:
        U, V, W = map(draws.unitary, (m, p, n))
        T = draws.trapezoid(rank, rank, n)
        a, b = _cosines_and_sines(draws, of_A_alone, of_B, m)
        # a and b must weigh alike, though U and V have different scales.
        a, b = a * _root_of(V.square, U.square), b * _root_of(U.square, V.square)
        top, bottom = squares(a) * U.square, squares(b) * V.square
        lengths = top + bottom
        cosines, sines = (list(map(Fraction, part, lengths)) for part in (top, bottom))

        def expected(_: tuple[Array, ...]) -> PairGSVD:
            values = _roots(cosines, n), _roots(sines, n), of_A_alone, of_B, ()
            factors = Factors(
                *values,
                U=U.normalized(),
                V=V.normalized(),
                Q=W.normalized(),
                R=exactly(T, W.square, rows=lengths),
                D1=_shifted_diagonal(cosines, m, 0),
                D2=_shifted_diagonal(sines, p, of_A_alone),
            )
            return PairGSVD(*values, factors)

        rows = product(T, adjoint(W[n - rank :]))
        A = product(U.C, np.eye(m, rank) * a, rows)
        B = product(V.C, np.eye(p, rank, of_A_alone) * b, rows)
        R = np.sqrt(lengths.astype(float))[:, None] * T
        return Built((A, B), lambda: condition_number(R), expected)

    return generate("gsvd_pair", construct, cond=cond, dtype=dtype, seed=seed)


def _cosines_and_sines(draws: Sampler, k: int, l: int, m: int) -> tuple[Array, Array]:
    """Integers a and b with one sum, and a descending. A has nothing for rows past its m-th."""
    total = 2 * l + 3
    between = np.sort(1 + draws.permutation(total - 1)[:l])[::-1]
    a = np.concatenate([np.full(k, total), between]) * (np.arange(k + l) < m)
    return a.astype(float), (total - a).astype(float)


def _root_of(numerator: int, denominator: int) -> int:
    return max(1, math.isqrt(numerator // denominator))


def _roots(values: list[Fraction], length: int) -> Matrix:
    padded = [*values, *[Fraction(0)] * (length - len(values))]
    return exactly(np.array([float(x != 0) for x in padded]), rows=[x or 1 for x in padded])


def _shifted_diagonal(values: list[Fraction], height: int, shift: int) -> Matrix:
    """√values[shift + i] in row i and column shift + i."""
    kept = [*values[shift : shift + height], *[Fraction(0)] * (height + shift - len(values))]
    pattern = np.eye(height, len(values), shift) * np.array([x != 0 for x in values])
    return exactly(pattern, rows=[x or 1 for x in kept])


def recipe(choose: Choices) -> partial[Oracle]:
    m, p, n = choose.size(), choose.size(), choose.size()
    l = choose.rank(min(p, n))
    return partial(gsvd_pair, m, p, n, l=l, k=choose.rank(min(m, n - l)))
