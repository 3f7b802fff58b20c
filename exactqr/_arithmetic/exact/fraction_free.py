"""The fast exact QR: fraction-free elimination on the Gram matrix.

For independent integer columns M and integer weights W, let G = MᴴWM = L D Lᴴ, and let dₖ be its
leading minors. Then row k of dₖ₋₁·L⁻¹·[Mᴴ | G] is integral. It holds column k of Q and row k of
R, both but for the factor 1/√(dₖ₋₁dₖ). FLINT eliminates small matrices; large ones go modulo
many primes at once.
"""

import math
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz, fmpz_mat

from exactqr._arithmetic.base import inverse_permutation
from exactqr._arithmetic.exact.cost import require_factors
from exactqr._arithmetic.exact.gram_schmidt import Orthonormal, gram_schmidt
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.rank import column_profile
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._kernels.arrays import (
    Array,
    ComplexParts,
    filled,
    from_flint,
    longest,
    objects,
    to_flint,
)
from exactqr._kernels.residues import (
    MOST_PRIMES,
    Limbs,
    Remainders,
    imaginary_unit,
    inverses,
    prime_bits,
    primes,
    reduce,
)
from exactqr._progress import track

#: The elimination by primes repays its set-up only past this rank and, where FLINT can
#: eliminate instead, past this product of the rank and the bits in the last minor.
SMALL_RANK = 10
SMALL_WORK = 25_000
#: How many residues one batch of primes may hold.
_BATCH = 1_500_000
#: How many rows are finished in one product.
_STRIP = 25


class Eliminated(NamedTuple):
    """dₖ₋₁·L⁻¹·rows, and the minors 1, d₁, d₂, …"""

    rows: ComplexParts
    minors: list[fmpz]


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
        eliminated = _eliminate_by_primes(joined, longest(squares))
    if eliminated is None and rank and not B.is_complex:
        eliminated = _eliminate_directly(to_flint(joined.re))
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
    eliminated = _eliminate_directly(fmpz_mat(joined))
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


def _eliminate_directly(rows: fmpz_mat) -> Eliminated | None:
    """For real rows that start with their Gram matrix; None if that is singular."""
    eliminated = from_flint(rows.fflu()[3])
    minors = eliminated.diagonal().tolist()
    # In a Gram matrix a zero pivot has only zeros below it, so it cannot be exchanged away.
    return Eliminated(ComplexParts(eliminated), [fmpz(1), *minors]) if all(minors) else None


def _eliminate_by_primes(rows: ComplexParts, longest_square: int) -> Eliminated | None:
    """For rows that start with their nonsingular Gram matrix; None if there are too few primes.

    `longest_square` is the most bits in the squared length of any column involved. By
    Cauchy–Schwarz no entry of row k exceeds dₖ₋₁ times that square, so each minor that is found
    says how many primes the next row needs: no bound is guessed, and few primes are wasted.
    """
    order, width = rows.shape
    bits = prime_bits(order)
    # Hadamard's bound on the last minor.
    most_bits = longest_square + math.prod(rows.re.diagonal()[:-1]).bit_length()
    wanted = (most_bits + 8) // (bits - 1) + 1
    if wanted > min(MOST_PRIMES, (1 << bits) // (8 * bits)):
        return None
    limbs = [Limbs(part) for part in rows.parts]
    batch_size = max(1, min(_BATCH // (order * width * len(limbs)), max(wanted // 4, 64)))
    supply = primes(bits)

    result = rows.map(lambda part: filled(part.shape, fmpz(0)))
    minors, moduli = [fmpz(1)], list[int]()
    # Residues, by batch, of the rows that are not yet known: (part, prime, row, column).
    waiting: list[Array] = []
    for row in track(range(order), "Exact QR"):
        while len(minors) == row + 1:
            missing = (most_bits + 5 - sum(map(math.log2, moduli))) / (bits - 0.1)
            batch = list(islice(supply, max(1, min(batch_size, math.ceil(missing)))))
            if not batch or len(moduli) + len(batch) > MOST_PRIMES:
                return None
            residues, lucky = _eliminate_modulo(limbs, batch, row)
            if not lucky:
                continue
            waiting.append(residues)
            moduli += lucky
            if sum(p.bit_length() for p in moduli) < minors[-1].bit_length() + longest_square:
                continue
            remainders = Remainders(moduli)
            while (k := len(minors) - 1) < order and (
                minors[-1].bit_length() + longest_square <= remainders.capacity
            ):
                minors.append(
                    remainders.one(np.concatenate([w[0, :, k - row, k] for w in waiting]))
                )
            done = len(minors) - 1 - row
            for index, part in enumerate(result.parts if done else ()):
                known = np.concatenate([w[index, :, :done] for w in waiting])
                integers = remainders.reconstruct(known.reshape(len(moduli), -1))
                part[row : row + done] = integers.reshape(done, width)
            for index in range(len(waiting) if done else 0):
                waiting[index] = waiting[index][:, :, done:].copy()
    return Eliminated(result, minors)


def _eliminate_modulo(limbs: list[Limbs], batch: list[int], first: int) -> tuple[Array, list[int]]:
    """The residues of the eliminated rows from `first` on, and the primes that divide no minor.

    Arrays are (image, prime, row, column). A complex matrix has two images, with i ↦ ±√−1.
    """
    moduli = np.array(batch, dtype=float)[:, None, None]
    parts = [part.modulo(batch) for part in limbs]
    if len(parts) == 1:
        images = parts[0][None]
    else:
        unit = reduce(np.array([imaginary_unit(p) for p in batch], float)[:, None, None], moduli)
        turned = parts[1] * unit
        images = reduce(np.stack([parts[0] + turned, parts[0] - turned]), moduli)

    order = images.shape[2]
    eliminator = np.zeros((*images.shape[:3], order))
    pivots, reciprocals = np.empty((2, len(batch), 1, order))
    _invert_lower(images[..., :order], eliminator, pivots, reciprocals, batch, moduli)
    minors = np.ones((len(batch), order, 1))
    for k in range(1, order):
        minors[:, k : k + 1] = reduce(minors[:, k - 1 : k] * pivots[..., k - 1 : k], moduli)
    if len(parts) == 2:
        minors = reduce(minors * ((1 - moduli) / 2), moduli)  # a half, for the sums below
    rows = np.zeros((*images.shape[:2], order - first, images.shape[3]), dtype=np.float32)
    # The eliminator is zero right of the diagonal, and its product left of it.
    for top in range(first, order, _STRIP):
        end = min(top + _STRIP, order)
        strip = reduce(eliminator[:, :, top:end, :end] * minors[:, top:end], moduli)
        strip = reduce(strip @ images[:, :, :end, top:], moduli)
        if len(parts) == 2:
            strip = reduce(np.stack([strip[0] + strip[1], (strip[1] - strip[0]) * unit]), moduli)
        # Residues have 23 bits, which single precision holds exactly.
        rows[:, :, top - first : end - first, top:] = strip
    lucky = pivots.all(axis=(1, 2))
    return rows if lucky.all() else rows[:, lucky], np.array(batch)[lucky].tolist()


def _invert_lower(
    G: Array, inverse: Array, pivots: Array, reciprocals: Array, batch: list[int], moduli: Array
) -> None:
    """Fill in L⁻¹, D and D⁻¹ for G = L D Lᴴ, by halves so that the work is matrix products."""
    if G.shape[-1] == 1:
        inverse[...] = 1
        pivots[...] = G[0]
        reciprocals[:, 0, 0] = inverses(G[0, :, 0, 0], batch)
        return
    top, bottom = slice(G.shape[-1] // 2), slice(G.shape[-1] // 2, None)
    first, second = inverse[..., top, top], inverse[..., bottom, bottom]
    _invert_lower(G[..., top, top], first, pivots[..., top], reciprocals[..., top], batch, moduli)
    upper = reduce(first @ G[..., top, bottom], moduli)
    # The adjoint swaps the two images.
    lower = reduce(upper[::-1].swapaxes(-1, -2) * reciprocals[..., top], moduli)
    rest = reduce(G[..., bottom, bottom] - lower @ upper, moduli)
    _invert_lower(rest, second, pivots[..., bottom], reciprocals[..., bottom], batch, moduli)
    inverse[..., bottom, top] = -reduce(second @ reduce(lower @ first, moduli), moduli)
