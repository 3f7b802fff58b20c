"""Integers modulo many primes at once, as float64 arrays on which BLAS is exact.

A reduced residue is at most p/2 + 1 in size, and the primes are small enough that every sum of
products stays below 2⁵². Each operation is then exact, in whatever order BLAS adds.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from flint import fmpz

from exactqr._arithmetic.exact.integers import longest
from exactqr._kernels.arrays import Array, filled, objects

#: With more primes than this, the sums in `reconstruct` could round.
MOST_PRIMES = 8000
_LIMB_BITS = 16
_SIEVED = 1 << 14


def prime_bits(terms: int) -> int:
    """The most bits that a prime may have, if sums have this many products of residues."""
    return min(23, (54 - (terms + 2).bit_length()) // 2)


def primes(bits: int) -> Iterator[int]:
    """The primes of this many bits that are 1 mod 4, so that −1 has a root; largest first."""
    for top in range(1 << bits, 1 << (bits - 1), -_SIEVED):
        yield from _primes_below(top, min(_SIEVED, top // 2))


@cache
def _primes_below(top: int, count: int) -> list[int]:
    start, is_prime = top - count, np.ones(count, dtype=bool)
    for divisor in range(3, math.isqrt(top) + 1, 2):
        is_prime[-start % divisor :: divisor] = False
    found = start + np.flatnonzero(is_prime)
    return found[found % 4 == 1][::-1].tolist()


@cache
def imaginary_unit(prime: int) -> int:
    """A square root of −1."""
    return int(fmpz(prime - 1).sqrtmod(prime))


def reduce(values: Array, moduli: Array | float) -> Array:
    """Replace integers below 2⁵² by their residues of least size, in place."""
    multiples = values * (1 / moduli)
    np.rint(multiples, out=multiples)
    multiples *= moduli
    values -= multiples
    return values


def inverses(values: Array, moduli: Sequence[int]) -> Array:
    """1/v modulo each prime, or 0 where v is 0."""
    pairs = zip(values.astype(np.int64).tolist(), moduli, strict=True)
    found = np.array([pow(value, -1, p) if value else 0 for value, p in pairs], dtype=float)
    return reduce(found, np.array(moduli, dtype=float))


class Limbs:
    """An array of integers, cut up once so that its residues cost one matrix product."""

    def __init__(self, integers: Array, *, as_digits: bool = False) -> None:
        self.shape, self.bits = integers.shape, longest(integers)
        values = list(map(int, integers.ravel().tolist()))
        if self.bits <= 52 and not as_digits:
            self.limbs = np.array(values, dtype=float)[None]
        else:
            signs = np.array([-1.0 if value < 0 else 1.0 for value in values])
            self.limbs = _limbs(list(map(abs, values)), self.bits).T * signs

    def modulo(self, moduli: Sequence[int]) -> Array:
        """The residues, with the primes along a new first axis. Not to be written to."""
        column = np.array(moduli, dtype=float)[:, None]
        if self.bits < min(moduli).bit_length() - 1:
            return np.broadcast_to(self.limbs.reshape(self.shape), (len(moduli), *self.shape))
        powers = np.ones((len(moduli), len(self.limbs)))
        for limb in range(1, len(self.limbs)):
            powers[:, limb : limb + 1] = reduce(powers[:, limb - 1 : limb] * 2**_LIMB_BITS, column)
        return reduce(powers @ self.limbs, column).reshape(len(moduli), *self.shape)


def short_product(short: Array, integers: Array) -> Array | None:
    """short·integers, for whole numbers held as doubles; None if a sum could round."""
    if np.abs(short).sum(axis=1).max() >= 2 ** (52 - _LIMB_BITS):
        return None
    limbs = Limbs(integers, as_digits=True).limbs.reshape(-1, *integers.shape)
    # The sums carry into four more limbs, which also leaves room for the sign.
    sums = np.zeros((len(limbs) + 4, len(short), integers.shape[1]), dtype=np.int64)
    for column in range(integers.shape[1]):
        sums[:-4, :, column] = limbs[:, :, column] @ short.T
    return _carried(sums.reshape(len(sums), -1)).reshape(sums.shape[1:])


def _limbs(values: list[int], bits: int) -> Array:
    """Non-negative integers as rows of 16-bit digits, lowest first."""
    count = bits // _LIMB_BITS + 1
    packed = b"".join(value.to_bytes(2 * count, "little") for value in values)
    return np.frombuffer(packed, dtype="<u2").reshape(len(values), count).astype(float)


class Remainders:
    """The Chinese remainder theorem for one set of primes, as a matrix product."""

    def __init__(self, moduli: Sequence[int]) -> None:
        product = math.prod(map(fmpz, moduli), start=fmpz(1))
        cofactors = [product // p for p in moduli]
        factors = [pow(int(c % p), -1, p) for c, p in zip(cofactors, moduli, strict=True)]
        #: Each is 1 modulo its own prime, and 0 modulo the others.
        self.units = [cofactor * f for cofactor, f in zip(cofactors, factors, strict=True)]
        self.product = product
        self.shares = np.array(factors, dtype=float) / moduli

    @property
    def capacity(self) -> int:
        """Integers of at most this many bits are below an eighth of the product."""
        return self.product.bit_length() - 4

    def one(self, residues: Array) -> fmpz:
        """The integer, within `capacity`, that has these residues."""
        total = sum(map(fmpz.__mul__, self.units, residues.astype(np.int64).tolist()))
        return (total + self.product // 2) % self.product - self.product // 2

    def reconstruct(self, residues: Array) -> Array:
        """`one`, for each column of residues."""
        count = self.product.bit_length() // _LIMB_BITS + 1
        # The result fits in `count` limbs with its sign, so the higher limbs need not be summed.
        terms = [int(term) for term in (*self.units, self.product)]
        table = _limbs(terms, self.product.bit_length() + 24)[:, :count].T.copy()
        result = filled(residues.shape[1], fmpz(0))
        live = np.flatnonzero(residues.any(axis=0))
        for batch in np.array_split(live, 1 + live.size * count // 400_000):
            weights = np.empty((len(terms), batch.size))
            weights[:-1] = residues[:, batch]
            # Σ r·unit is an integer multiple of the product, to within an eighth: take it off.
            weights[-1] = -np.rint(self.shares @ weights[:-1])
            result[batch] = _carried((table @ weights).astype(np.int64))
        return result


def _carried(limbs: Array) -> Array:
    """For each column, Σ limb·2^(16k) modulo 2^(16·count), as a signed integer."""
    for low, high in pairwise(limbs):
        high += low >> _LIMB_BITS
    packed = np.ascontiguousarray(limbs.astype("<u2").T)
    records = packed.view(f"V{2 * len(limbs)}").ravel().tolist()
    return objects([fmpz(int.from_bytes(record, "little", signed=True)) for record in records])
