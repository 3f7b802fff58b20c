"""Proved ranks, without elimination over the integers.

Columns that are independent modulo a prime are independent. That the others depend on them is
proved by p-adic lifting: if a column is a combination of them modulo pᵏ, every minor that they
share is a multiple of pᵏ, and so zero once pᵏ passes Hadamard's bound.
"""

import math
from itertools import islice

import numpy as np
from flint import fmpz_mat, nmod_mat

from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._kernels.arrays import Array, longest, to_flint
from exactqr._kernels.echelon import echelon, modulo
from exactqr._kernels.residues import prime_bits, primes, reduce
from exactqr._limits import require
from exactqr._progress import track

#: Up to this order, FLINT's own elimination is the quicker proof.
_SMALL = 24
_PRIMES_TRIED = 4
#: Entries this short, and the sums of their squares, are worked on as machine integers.
_SHORT_BITS = 16
_LONGEST_PRIME = 28


def rank(A: RootMatrix) -> int:
    rows, columns = A.shape
    # A tall matrix has fewer dependent columns to account for.
    return len(column_profile(A.T if rows < columns else A))


def full_rank_mod_p(A: RootMatrix) -> bool:
    """True proves that the rank is min(m, n). False only makes that very unlikely."""
    return modulo(A.core, next(primes(23))).rank() == min(A.shape)


def reaches(A: RootMatrix, least: int) -> bool:
    """Whether one prime proves this deficient rank or more, where that spares a long proof."""
    is_worth_it = _SMALL < least < min(A.shape)
    return is_worth_it and modulo(A.core, next(primes(23))).rank() >= least


def column_profile(A: RootMatrix) -> tuple[int, ...]:
    """The columns that are independent of all those before them."""
    if 0 in A.shape:
        return ()
    rows, columns = A.shape
    require(
        f"The exact rank of a {rows}×{columns} matrix",
        seconds=3e-10 * rows * columns * min(A.shape),
        instead='Use over="float64"',
    )
    if full_rank_mod_p(A[:, :rows]):
        return tuple(range(min(A.shape)))
    nonzero = A.core.nonzero()
    live = np.flatnonzero(nonzero.any(axis=0))
    core = A[np.flatnonzero(nonzero.any(axis=1)), live].primitive().T.primitive().T.core
    parts = len(core.parts)
    return tuple(int(live[pivot // parts]) for pivot in _real_profile(core.interleaved())[::parts])


def _real_profile(M: Array) -> list[int]:
    exact = to_flint(M)
    if min(M.shape) > _SMALL:
        bits = longest(M)
        if bits <= _SHORT_BITS:
            M = np.fromiter(map(int, M.flat), np.int64, M.size).reshape(M.shape)
        for prime in islice(primes(_lifting_bits(M, bits)), _PRIMES_TRIED):
            image = nmod_mat(exact, prime)
            chosen = echelon(image).pivots
            if chosen and _others_depend(M, bits, image, chosen):
                return chosen
    return echelon(exact).pivots


def _lifting_bits(M: Array, bits: int) -> int:
    """The longest prime for which no sum in the lifting can round."""
    order = min(M.shape)
    general = prime_bits(order * (bits // 12 + 2))
    if bits > _SHORT_BITS:
        return general
    # With M below p/2, no residual ever passes M's largest row sum. It multiplies one residue.
    row_sum = int(np.abs(M).sum(axis=1).max())
    longer = min(_LONGEST_PRIME, 53 - (order * row_sum).bit_length())
    return max(general, longer) if row_sum.bit_length() < longer - 1 else general


def _others_depend(M: Array, bits: int, image: nmod_mat, chosen: list[int]) -> bool:
    """Whether each other column is a combination of the chosen ones that come before it.

    M has entries of at most `bits` bits, and `chosen` is the profile of its `image` modulo a prime.
    """
    prime = int(image.modulus())
    (rows, columns), count = M.shape, len(chosen)
    others = sorted(set(range(chosen[-1] if count == rows else columns)) - set(chosen))
    if not others:
        return True
    steps = math.ceil(_minor_bits(M, chosen, others) / math.log2(prime))
    depth = bits // (prime.bit_length() - 1) + 2
    require(
        f"Proving that a {rows}×{columns} matrix has rank {count}",
        seconds=1e-10 * steps * depth * rows * count * (len(others) + 4),
        memory=24 * depth * rows * columns,
        instead='Use over="float64", or give tol=',
    )
    pivot_rows = echelon(image.transpose()).pivots
    inverse = nmod_mat(fmpz_mat(M[pivot_rows][:, chosen].tolist()), prime).inv()
    inverse = reduce(np.array(list(map(int, inverse.entries())), dtype=float), prime)
    inverse = inverse.reshape(count, count)
    earlier = np.array(chosen)[:, None] < np.array(others)

    digits = _digits(M, prime)
    basis = np.ascontiguousarray(digits[:, :, chosen]).reshape(-1, count)
    residual = np.ascontiguousarray(digits[:, :, others])
    for _ in track(range(steps), "Proving the rank"):
        coefficients = reduce(inverse @ reduce(residual[0][pivot_rows], prime), prime)
        coefficients *= earlier
        residual -= (basis @ coefficients).reshape(residual.shape)
        carry = np.rint(residual[0] * (1 / prime))
        if not np.array_equal(carry * prime, residual[0]):
            return False
        residual[:-1] = residual[1:]
        residual[-1] = 0
        residual[0] += carry
        if not residual.any():
            break
    return True


def _digits(M: Array, prime: int) -> Array:
    """M in base p with digits of least size, the lowest first along a new axis."""
    live = M.astype(bool)
    rest, digits = M[live], []
    if rest.dtype == object and longest(rest) < 62:
        rest = np.array(list(map(int, rest.tolist())), dtype=np.int64)
    while rest.any():
        higher = (rest + prime // 2) // prime
        digits.append(np.zeros(M.shape))
        digits[-1][live] = rest - higher * prime
        rest = higher
    return np.array(digits)


def _minor_bits(M: Array, chosen: list[int], others: list[int]) -> float:
    """An upper bound on log₂ of any minor on some chosen columns and one other (Hadamard)."""
    squares = M * M
    by_column, by_row = (np.maximum(squares.sum(axis=k), 1).astype(object) for k in (0, 1))
    from_columns = math.prod(by_column[chosen]) * max(by_column[others])
    from_rows = math.prod(sorted(by_row)[-len(chosen) - 1 :])
    return min(from_columns, from_rows).bit_length() / 2 + 1
