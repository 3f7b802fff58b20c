"""Which exact kernel orthogonalizes a matrix, and the way from its integers to Q and R."""

import math
from itertools import pairwise

import numpy as np

from exactqr._arithmetic.base import inverse_permutation
from exactqr._arithmetic.exact.cost import require_factors
from exactqr._arithmetic.exact.fraction_free import eliminate_by_primes, eliminate_directly
from exactqr._arithmetic.exact.gram_schmidt import Orthonormal, gram_schmidt
from exactqr._arithmetic.exact.integers import INTEGERS, longest
from exactqr._arithmetic.exact.rank import column_profile
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.split import Split, objects

#: Up to this rank, the elimination by primes does not repay its set-up.
SMALL_RANK = 20


def is_derived(A: RootMatrix) -> bool:
    """Whether A holds square roots, and so comes from an earlier factorization.

    Its minors then have huge common factors, which only the plain kernel keeps out.
    """
    return any(s != 1 and INTEGERS.sqrt(s) is None for s in (*A.left.tolist(), *A.right.tolist()))


def by_elimination(A: RootMatrix, most: int | None = None) -> Orthonormal:
    """What `gram_schmidt` gives without pivoting, and R too unless `most` is given."""
    chosen = column_profile(A)[:most]
    rank, rows = len(chosen), A.shape[0]
    if rank == 0:
        return gram_schmidt(A)
    order = chosen if most else (*chosen, *sorted(set(range(A.shape[1])) - set(chosen)))
    B = A[:, order]
    weights, denominator = INTEGERS.clear(B.left)
    squares = weights.dot(B.core.squares())
    require_factors(B.shape, rank, math.prod(squares[:rank]).bit_length(), len(B.core.parts))
    basis = B.core[:, :rank].H
    joined = Split.joined([(basis * weights).product(B.core, INTEGERS.matmul), basis], np.hstack)
    found = None
    if rank > SMALL_RANK:
        found = eliminate_by_primes(joined, longest(squares))
    if found is None and joined.im is None:
        found = eliminate_directly(joined.re)
    if found is None:
        return gram_schmidt(A, most=most)

    scales = objects([INTEGERS.unit / (low * high) for low, high in pairwise(found.minors)])
    Q = A.like(A.left, found.rows[:, -rows:].H, scales * denominator)
    if most:
        return Orthonormal(Q, chosen)
    R = A.like(scales / denominator, found.rows[:, :-rows], B.right)
    return Orthonormal(Q, chosen, R[:, inverse_permutation(order)])
