"""Schoolbook linear algebra on arrays of Fractions: the side that owes nothing to exactqr."""

import math
from fractions import Fraction
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_fractions = np.frompyfunc(Fraction, 1, 1)


def rational(data: Any) -> Array:
    """From nested lists, an array, or a rational result of exactqr."""
    if hasattr(data, "to_flint"):
        entries = [Fraction(int(entry.p), int(entry.q)) for entry in data.to_flint().entries()]
        return np.array(entries, dtype=object).reshape(data.shape)
    return np.asarray(_fractions(np.asarray(data, dtype=object)), dtype=object)


def eye(order: int) -> Array:
    return np.eye(order, dtype=object)


def zeros(rows: int, columns: int) -> Array:
    return np.zeros((rows, columns), dtype=object)


def direct_sum(*blocks: Array) -> Array:
    total = zeros(0, 0)
    for block in blocks:
        beside, below = zeros(len(total), block.shape[1]), zeros(len(block), total.shape[1])
        total = np.block([[total, beside], [below, block.astype(object)]])
    return total


def draw(random: Random, rows: int, columns: int, rank: int | None = None) -> Array:
    """Small nonzero fractions; with `rank`, the product of two such matrices of that width."""
    if rank is not None:
        return draw(random, rows, rank) @ draw(random, rank, columns)
    entries = [
        Fraction(random.choice((-1, 1)) * random.randint(1, 9), random.randint(1, 3))
        for _ in range(rows * columns)
    ]
    return np.array(entries, dtype=object).reshape(rows, columns)


def _reduced(M: Array) -> list[list[Fraction]]:
    """The nonzero rows of the reduced echelon form."""
    done: list[list[Fraction]] = []
    waiting = M.tolist()
    for j in range(M.shape[1]):
        if pivot := next((row for row in waiting if row[j]), None):
            waiting.remove(pivot)
            pivot = [Fraction(entry, pivot[j]) for entry in pivot]
            for row in (*done, *waiting):
                if factor := row[j]:
                    row[:] = (a - factor * b for a, b in zip(row, pivot, strict=True))
            done.append(pivot)
    return done


def rank(M: Array) -> int:
    return len(_reduced(M))


def inverse(M: Array) -> Array:
    order = len(M)
    both = np.array(_reduced(np.hstack([M, eye(order)])), dtype=object).reshape(order, 2 * order)
    if not np.array_equal(both[:, :order], eye(order)):
        raise ZeroDivisionError("the matrix is singular")
    return both[:, order:]


def pinv(M: Array) -> Array:
    """With rows F that span those of M, and C = MFᵀ, the pseudoinverse is Fᵀ(CᵀC)⁻¹Cᵀ."""
    rows = _reduced(M)
    F = np.array(rows, dtype=object).reshape(len(rows), M.shape[1])
    C = M @ F.T
    return F.T @ inverse(C.T @ C) @ C.T


def norm(M: Array, order: float) -> Fraction:
    """The l1 or l∞ norm of a vector, or the norm that it induces on a matrix."""
    sizes = abs(M if M.ndim == 2 else M[:, None])
    return Fraction(max(sizes.sum(axis=0 if order == 1 else 1), default=0))


def root_below(square: Fraction) -> Fraction:
    """A lower bound on the square root, good to 30 digits, and exact if the root is rational."""
    scale = square.denominator * 10**30
    return Fraction(math.isqrt(int(square * scale * scale)), scale)
