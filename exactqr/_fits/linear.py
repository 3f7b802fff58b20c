"""The integer linear algebra that the fits share, on object arrays of `fmpz`."""

from collections.abc import Sequence

import numpy as np
from flint import fmpz

from exactqr._kernels.arrays import Array, each, filled, from_flint, objects, to_flint
from exactqr._kernels.echelon import echelon, modulo
from exactqr._kernels.residues import WORD_BITS, primes

ZERO, ONE = fmpz(0), fmpz(1)


def integers(values: Array) -> Array:
    """Whole numbers of any type as `fmpz`."""
    return each(lambda value: fmpz(int(value)), values)


def units(order: int, places: Sequence[int] | Array) -> Array:
    """These columns of the identity."""
    columns = filled((order, len(places)), ZERO)
    columns[list(places), range(len(places))] = ONE
    return columns


def signs(values: Array) -> Array:
    """−1, 0 or 1 for each entry, as machine integers."""
    return (values > ZERO).astype(int) - (values < ZERO)


def product(M: Array, X: Array) -> Array:
    """M X, where X is a matrix or a vector."""
    if X.ndim == 1:
        return product(M, X[:, None])[:, 0]
    return from_flint(to_flint(M) * to_flint(X))


def solve(M: Array, B: Array) -> tuple[Array, fmpz]:
    """X and a positive d with M X = d B, for a nonsingular M and a matrix or a vector B."""
    if B.ndim == 1:
        X, denominator = solve(M, B[:, None])
        return X[:, 0], denominator
    if B.size == 0:
        return B, ONE
    numerators, denominator = to_flint(M).solve(to_flint(B)).numer_denom()
    return from_flint(numerators), denominator


def independent_rows(M: Array, order: Sequence[int] | Array | None = None) -> list[int]:
    """A basis of the row space, which prefers the rows that come early in `order`."""
    order = np.arange(len(M)) if order is None else np.asarray(order)
    if M.size == 0:
        return []
    # Rows independent modulo a prime are independent, and the first few nearly always suffice.
    for rows in (order[: 2 * M.shape[1] + 8], order):
        pivots = echelon(modulo(M[rows].T, next(primes(WORD_BITS)))).pivots
        if len(pivots) == min(M.shape):
            return order[pivots].tolist()
    return order[echelon(to_flint(M[order].T)).pivots].tolist()


def column_tops(M: Array) -> list[int]:
    """The bits of the largest entry of each column."""
    return [max(map(fmpz.bit_length, column), default=0) for column in M.T.tolist()]


def scaled_floats(M: Array, tops: Sequence[int]) -> Array:
    """Column j over 2^tops[j], as doubles, whatever the size of the integers."""
    cuts = np.maximum(np.array(tops, dtype=int) - 900, 0)
    short = M >> objects(cuts.tolist()) if cuts.any() else M
    return np.ldexp(short.astype(float), cuts - np.array(tops, dtype=int))
