"""det(λE − A) for matrices of Gaussian integers, from its images modulo primes."""

import math
from collections.abc import Iterator

from flint import fmpz_poly, nmod_mat

from exactqr._kernels.arrays import ComplexParts, objects, to_flint
from exactqr._kernels.residues import WORD_BITS, chinese_remainder, imaginary_unit, primes
from exactqr._limits import require
from exactqr._progress import track


def determinant(A: ComplexParts, E: ComplexParts) -> tuple[fmpz_poly, fmpz_poly]:
    """The real and the imaginary part of det(λE − A), for a nonsingular E.

    No coefficient passes the determinant's largest size on the unit circle, and Hadamard's
    inequality bounds that. Forming E⁻¹A over ℚ first would make the bound n times as long.
    """
    order, is_complex = A.shape[0], A.im is not None or E.im is not None
    squares = 2 * (A.squares() + E.squares())
    bits = min(math.prod(squares.sum(axis=axis)).bit_length() for axis in (0, 1)) // 2 + 2
    count = bits // (WORD_BITS - 1) + 1  # each prime exceeds 2^(WORD_BITS − 1)
    require(
        f"The characteristic polynomial of a {order}×{order} matrix",
        seconds=5e-9 * count * order**2 * (order + count / order) * (1 + is_complex),
        instead='Use over="float64"',
    )
    images = _images(A.as_complex(), E.as_complex()) if is_complex else _images(A, E)
    found = [next(images) for _ in track(range(count), "Characteristic polynomial")]
    total = chinese_remainder([p for p, _ in found], (objects(row) for _, row in found))[0].tolist()
    return fmpz_poly(total[: order + 1]), fmpz_poly(total[order + 1 :])


def _images(A: ComplexParts, E: ComplexParts) -> Iterator[tuple[int, list[int]]]:
    """Primes that do not divide det E, each with the coefficients of both parts."""
    parts = [list(map(to_flint, M.parts)) for M in (A, E)]
    for prime in primes(WORD_BITS):
        a, e = ([nmod_mat(part, prime) for part in M] for M in parts)
        try:
            if A.im is None:
                yield prime, _coefficients(a[0], e[0])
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
