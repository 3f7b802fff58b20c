"""Which exact kernel orthogonalizes a matrix, and the way from its integers to Q and R."""

import math
from itertools import pairwise

import numpy as np
from flint import fmpq, fmpz, fmpz_mat

from exactqr._arithmetic.base import inverse_permutation
from exactqr._arithmetic.exact.cost import require_factors
from exactqr._arithmetic.exact.fraction_free import (
    Eliminated,
    eliminate_by_primes,
    eliminate_directly,
)
from exactqr._arithmetic.exact.gram_schmidt import Orthonormal, gram_schmidt
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.rank import column_profile
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._kernels.arrays import ComplexParts, longest, objects, to_flint

#: The elimination by primes repays its set-up only past this rank and, where FLINT can
#: eliminate instead, past this product of the rank and the bits in the last minor.
SMALL_RANK = 10
SMALL_WORK = 25_000


def has_root_scales(A: RootMatrix) -> bool:
    """Whether A holds square roots, and so comes from an earlier factorization.

    Its minors then have huge common factors, which only the plain kernel keeps out.
    """
    scales = A.left.tolist() + A.right.tolist()
    return scales.count(INTEGERS.unit) < len(scales) and not all(map(INTEGERS.sqrt, scales))


def by_elimination(A: RootMatrix, most: int | None = None) -> Orthonormal:
    """What `gram_schmidt` gives without pivoting, and R too unless `most` is given."""
    if most is None and max(A.shape) <= SMALL_RANK and (found := _small(A)):
        return found
    chosen = column_profile(A)[:most]
    rank = len(chosen)
    order = chosen if most else (*chosen, *sorted(set(range(A.shape[1])) - set(chosen)))
    B = A[:, order]
    weights, denominator = INTEGERS.clear(B.left)
    squares = weights.dot(B.core.squares())
    minor_bits = math.prod(squares[:rank]).bit_length()
    require_factors(B.shape, rank, minor_bits, len(B.core.parts))
    basis = B.core[:, :rank].H
    joined = ComplexParts.joined(
        [(basis * weights).product(B.core, INTEGERS.matmul), basis], np.hstack
    )
    eliminated = None
    if rank > SMALL_RANK and (B.is_complex or rank * minor_bits > SMALL_WORK):
        eliminated = eliminate_by_primes(joined, longest(squares))
    if eliminated is None and rank and not B.is_complex:
        eliminated = eliminate_directly(to_flint(joined.re))
    if eliminated is None:
        return gram_schmidt(A, most=most)
    Q, R = _factors(B, eliminated, denominator)
    return Orthonormal(Q, chosen, None if most else R[:, inverse_permutation(order)])


def _small(A: RootMatrix) -> Orthonormal | None:
    """Independent real columns without weights, for which the set-up above is most of the time."""
    rows, columns = A.shape
    if A.is_complex or A.left.tolist() != [INTEGERS.unit] * rows:
        return None
    transposed = to_flint(A.core.re.T)
    gram = transposed * transposed.transpose()
    joined = list(map(list.__add__, gram.tolist(), A.core.re.T.tolist()))
    eliminated = eliminate_directly(fmpz_mat(joined))
    if eliminated is None:
        return None
    Q, R = _factors(A, eliminated, INTEGERS.one)
    return Orthonormal(Q, tuple(range(columns)), R)


def _factors(
    A: RootMatrix, eliminated: Eliminated, denominator: fmpz
) -> tuple[RootMatrix, RootMatrix]:
    """Q and R, from the elimination with the weights `denominator`·A.left."""
    products = [low * high for low, high in pairwise(eliminated.minors)]
    right = objects([fmpq(denominator, product) for product in products])
    left = right if denominator == 1 else right / denominator**2
    columns = len(A.right)
    return (
        A.like(A.left, eliminated.rows[:, columns:].H, right),
        A.like(left, eliminated.rows[:, :columns], A.right),
    )
