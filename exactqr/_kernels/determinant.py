"""det(λE − A) for matrices of Gaussian integers, from its images modulo primes."""

import math
from collections.abc import Iterator

from flint import fmpz, fmpz_poly, nmod_mat

from exactqr._arithmetic.exact.integers import to_flint
from exactqr._kernels.arrays import ComplexParts
from exactqr._kernels.residues import imaginary_unit
from exactqr._limits import require
from exactqr._progress import track

_PRIME_BITS = 61


def determinant(A: ComplexParts, E: ComplexParts) -> tuple[fmpz_poly, fmpz_poly]:
    """The real and the imaginary part of det(λE − A), for a nonsingular E.

    No coefficient passes the determinant's largest size on the unit circle, and Hadamard's
    inequality bounds that. Forming E⁻¹A over ℚ first would make the bound n times as long.
    """
    order, is_complex = A.shape[0], A.im is not None or E.im is not None
    squares = 2 * (A.squares() + E.squares())
    bits = min(math.prod(squares.sum(axis=axis)).bit_length() for axis in (0, 1)) // 2 + 2
    count = bits // _PRIME_BITS + 1
    require(
        f"The characteristic polynomial of a {order}×{order} matrix",
        seconds=5e-9 * count * order**2 * (order + count / order) * (1 + is_complex),
        instead='Use over="float64"',
    )
    images = _images(A.as_complex(), E.as_complex()) if is_complex else _images(A, E)
    total, modulus = [fmpz(0)] * (2 * order + 2), fmpz(1)
    for _ in track(range(count), "Characteristic polynomial"):
        prime, residues = next(images)
        inverse = pow(int(modulus % prime), -1, prime)
        total = [
            known + modulus * ((residue - known) % prime * inverse % prime)
            for known, residue in zip(total, residues, strict=True)
        ]
        modulus *= prime
    signed = [x - modulus if 2 * x > modulus else x for x in total]
    return fmpz_poly(signed[: order + 1]), fmpz_poly(signed[order + 1 :])


def word_primes() -> Iterator[int]:
    """Primes that fill a machine word and are 1 mod 4, so that −1 has a root."""
    candidates = range(2 ** (_PRIME_BITS + 1) - 3, 2**_PRIME_BITS, -4)
    return (number for number in candidates if fmpz(number).is_prime())


def _images(A: ComplexParts, E: ComplexParts) -> Iterator[tuple[int, list[int]]]:
    """Primes that do not divide det E, each with the coefficients of both parts."""
    parts = [list(map(to_flint, M.parts)) for M in (A, E)]
    for prime in word_primes():
        a, e = ([nmod_mat(part, prime) for part in M] for M in parts)
        try:
            if A.im is None:
                real = _coefficients(a[0], e[0])
                yield prime, real + [0] * len(real)
                continue
            # The two roots of −1 give the polynomial and its conjugate.
            i = imaginary_unit(prime)
            both = [_coefficients(a[0] + a[1] * z, e[0] + e[1] * z) for z in (i, prime - i)]
        except ZeroDivisionError:
            continue
        half, pairs = (prime + 1) // 2, list(zip(*both, strict=True))
        yield prime, [(x + y) * half for x, y in pairs] + [(y - x) * half * i for x, y in pairs]


def _coefficients(A: nmod_mat, E: nmod_mat) -> list[int]:
    return list(map(int, (E.solve(A).charpoly() * E.det()).coeffs()))
