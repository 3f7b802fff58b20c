"""Approximate singular vectors at any precision. Nothing here is an enclosure.

Singular vectors are not unique where singular values repeat, so they cannot be enclosed in
general. What these give is a small residual, beside the norm of the matrix.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz

from exactqr._arithmetic.base import Arithmetic, Specialisable
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._errors import Undecided
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, ComplexParts, each, filled
from exactqr._limits import require
from exactqr._progress import track

_GUARD_BITS = 40
_MOST_SWEEPS = 100


class SVD(NamedTuple):
    """A ≈ U S Vᴴ for square U and V. S is diagonal and descending, both up to rounding."""

    U: Block
    S: Block
    V: Block


def svd(arithmetic: Arithmetic, A: Block) -> SVD:
    """The SVD in an arithmetic that rounds. For exact data, convert to "mp:N" first."""
    V = right_singular_vectors(arithmetic, A)
    U, S = arithmetic.triangularize(A @ V, basis="complete")
    return SVD(U, S, V)


def with_small_values_resolved(arithmetic: Arithmetic, A: Block, V: Block) -> Block:
    """Right singular vectors V, with those of the small values found again on their own scale.

    Rounding leaves a trace of the large values in the small columns of A V, which a QR takes out.
    """
    S = arithmetic.triangularize(A @ V)[1]
    sizes = arithmetic.log_column_norms(S)
    assert arithmetic.kept_bits
    large = int((sizes >= sizes.max(initial=-np.inf) - arithmetic.kept_bits / 4).sum())
    if large >= min(S.shape[0], S.shape[1] - 1):
        return V
    corner = S[large:, large:]
    turn = with_small_values_resolved(
        arithmetic, corner, right_singular_vectors(arithmetic, corner)
    )
    return V[:, :large].beside(V[:, large:] @ turn)


@Specialisable
def right_singular_vectors(arithmetic: Arithmetic, A: Block) -> Block:
    """A unitary V such that the columns of A V are orthogonal, longest first."""
    if 0 in A.shape:
        return arithmetic.eye(A.shape[1])
    assert arithmetic.kept_bits
    return arithmetic.convert(_jacobi_vectors(A, arithmetic.kept_bits))


@right_singular_vectors.register("float")
def _by_lapack(_: Arithmetic, A: FloatBlock) -> Block | None:
    return None if 0 in A.shape else FloatBlock(_lapack_vectors(A.moderate().array))


def _lapack_vectors(array: Array) -> Array:
    from scipy import linalg

    is_wide = array.shape[0] < array.shape[1]
    return linalg.svd(array, full_matrices=is_wide, lapack_driver="gesvd")[2].conj().T


def _jacobi_vectors(A: Block, bits: int) -> RootMatrix:
    """One-sided Jacobi on integers that stand for multiples of 2^−point, started from LAPACK."""
    (rows, columns), point = A.shape, max(bits, 53) + _GUARD_BITS
    require(
        f"The singular vectors of a {rows}×{columns} matrix at {bits} bits",
        seconds=2e-6 * columns**2 * (rows + columns) * (1 + point / 400) ** 1.5,
        instead='Use over="float64"',
    )
    scaled = _fixed_point(A, point)
    rough = binary.from_parts(scaled.map(lambda p: (p >> (point - 60)).astype(float)))
    start = binary.into_parts(_lapack_vectors(rough))
    V = start.map(lambda p: each(lambda x: fmpz(int(x)) << (point - 60), np.ldexp(p, 60)))
    V = _made_unitary(V, point)
    # Each column of A V stands on the matching column of V, so that one rotation turns both.
    both = ComplexParts.joined([_product(scaled, V, point), V], np.vstack)
    for _ in track(range(_MOST_SWEEPS), "Jacobi sweeps"):
        pairs = itertools.combinations(range(columns), 2)
        if not sum(_rotate(both, rows, [i, j], point) for i, j in pairs):
            lengths = both[:rows].squares().sum(axis=0)
            order = sorted(range(columns), key=lambda j: -lengths[j])
            scales = filled(columns, binary.binary_value(1, -2 * point))
            return RootMatrix(INTEGERS, filled(columns, fmpq(1)), both[rows:, order], scales)
    raise Undecided("The singular vectors did not converge. Try another number of digits.")


def _fixed_point(A: Block, point: int) -> ComplexParts:
    """A times the power of two that brings its largest part just below 2^point."""
    odd = A.round_to_odd(point)
    tops = (m.bit_length() + e for part in odd.parts for m, e in part.ravel().tolist() if m)
    shift = point - max(tops, default=0)

    def shifted(number: binary.Binary) -> fmpz:
        mantissa, by = fmpz(number[0]), number[1] + shift
        return mantissa << by if by >= 0 else mantissa >> -by

    return odd.map(lambda part: each(shifted, part))


def _product(left: ComplexParts, right: ComplexParts, point: int) -> ComplexParts:
    return left.product(right, INTEGERS.matmul).map(lambda part: part >> point)


def _made_unitary(V: ComplexParts, point: int) -> ComplexParts:
    """Newton's iteration V ← V (3I − VᴴV)/2, which doubles the correct bits at each step."""
    three = filled(V.shape, fmpz(0))
    np.fill_diagonal(three, fmpz(3) << point)
    for _ in range(math.ceil(math.log2(point / 36))):
        V = _product(V, ComplexParts(three) + -_product(V.H, V, point), point + 1)
    return V


def _rotate(both: ComplexParts, rows: int, pair: list[int], point: int) -> bool:
    """Make two columns orthogonal in their first `rows` entries; False if they already are."""
    top = both[:rows, pair]
    gram = top.H.product(top, np.dot)
    first, second, overlap = gram.re[0, 0], gram.re[1, 1], gram[:1, 1:]
    square = overlap.squares()[0, 0]
    if square <= max(first, second) << _GUARD_BITS:
        return False
    # The rotation is [c z; −z̄ c], with z a multiple of the overlap.
    gap = second - first
    cosine = abs(gap) + (gap * gap + 4 * square).isqrt()
    z = overlap.map(lambda part: part * (2 if gap >= 0 else -2))
    length = ((cosine * cosine + 4 * square) << 2 * point).isqrt()
    c = ComplexParts(filled((1, 1), cosine))
    turn = ComplexParts.joined([c, z, -z.conj(), c], lambda p: np.block([p[:2], p[2:]]))
    turn = turn.map(lambda part: each(lambda x: (x << 2 * point) // length, part))
    both[:, pair] = both[:, pair].product(turn, np.dot).map(lambda part: part >> point)
    return True
