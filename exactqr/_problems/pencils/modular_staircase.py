"""The exact kernel that takes the rest of a long staircase in one step.

The subspaces halfway down a long staircase have numbers of O(n²) bits, but the last one is
usually short. So it is found modulo primes, and then checked exactly.

Let E have a kernel of dimension t, and let the vectors w₁ = A·ker E, wₖ₊₁ = A·E⁻wₖ span c
dimensions modulo p, as fast as t vectors a step can. They then grow at least as fast over ℚ.
Suppose that Y has m − c independent rows and that V = ker [YA; YE] has dimension c + t or more.
Then A and E map V into ker Y, E does so onto it, and V holds the kernel of E. All the wₖ therefore
stay in ker Y. So the stairs are those seen modulo p, and Y leaves what comes after them.
"""

from functools import singledispatch
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import fmpz, nmod_mat

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.exact.integers import INTEGERS, from_flint, to_flint
from exactqr._arithmetic.exact.rational import Exact
from exactqr._arithmetic.exact.roots import primitive_columns
from exactqr._kernels.arrays import Array, ComplexParts, each, objects
from exactqr._kernels.determinant import word_primes
from exactqr._problems.pencils.deflation import Pencil, integer_pencil, integer_rows, kernel

#: A staircase with fewer stairs than this is quicker to walk.
_FEWEST_STAIRS = 6
_MOST_PRIMES = 256


class StaircaseEnd(NamedTuple):
    """Right indices that differ by at most 1, and what is left: its E has independent columns."""

    indices: tuple[int, ...]
    rest: Pencil


class _Image(NamedTuple):
    """t and c modulo one prime, and Y in reduced echelon form."""

    width: int
    height: int
    Y: Array


@singledispatch
def modular_staircase(arithmetic: Arithmetic, pencil: Pencil) -> StaircaseEnd | None:
    """The end of the staircase if it can be reached at once; None to go stair by stair."""
    return None


@modular_staircase.register
def _by_primes(arithmetic: Exact, pencil: Pencil) -> StaircaseEnd | None:
    rows = None if arithmetic.tol or min(pencil.shape) < _FEWEST_STAIRS else integer_rows(pencil)
    if rows is None:
        return None
    order, parts = pencil.shape[1], len(rows.parts)
    A, E = _paired(rows[:, :order]), _paired(rows[:, order:])
    total, modulus = objects([fmpz(0)]), fmpz(1)
    for count, prime in enumerate(islice(word_primes(), _MOST_PRIMES), 1):
        image = _modulo(A % prime, E % prime, prime)
        if image is None or image.width % parts or image.height % parts:
            return None
        if count > 1 and image.Y.shape != total.shape:
            return None
        total = total + (image.Y - total) * pow(int(modulus), -1, prime) % prime * modulus
        modulus *= prime
        if count.bit_count() > 1 or (lifted := _integers(total, modulus)) is None:
            continue
        Y = (
            ComplexParts(lifted)
            if parts == 1
            else ComplexParts(lifted[::2, ::2], -lifted[::2, 1::2])
        )
        width, height = image.width // parts, image.height // parts
        if (rest := _checked_rest(rows, Y, width, height)) is not None:
            index, longer = divmod(height, width)
            return StaircaseEnd((index,) * (width - longer) + (index + 1,) * longer, rest)
    return None


def _checked_rest(rows: ComplexParts, Y: ComplexParts, width: int, height: int) -> Pencil | None:
    order = rows.shape[1] // 2
    if len(kernel(Y.T)[1]) != rows.shape[0] - height or Y.shape[0] != rows.shape[0] - height:
        return None
    rest = Y.product(rows, INTEGERS.matmul)
    kept = kernel(ComplexParts.joined([rest[:, :order], rest[:, order:]], np.vstack))[1]
    if len(kept) != order - height - width:
        return None
    rest = rest[:, np.concatenate([kept, kept + order])]
    return integer_pencil(primitive_columns(INTEGERS, rest.T)[0].T)


def _paired(M: ComplexParts) -> Array:
    """The real form, with the two parts of each coordinate side by side."""
    if M.im is None:
        return M.re
    rows, columns = (np.arange(2 * size).reshape(2, -1).T.ravel() for size in M.shape)
    return M.embedded()[rows][:, columns]


def _modulo(A: Array, E: Array, prime: int) -> _Image | None:
    """None unless the staircase modulo this prime is long, even, and has no infinite block."""

    def field(M: Array) -> nmod_mat:
        return nmod_mat(to_flint(M), prime)

    columns, rows = _echelon(field(E))[1], _echelon(field(E.T))[1]
    free = np.setdiff1d(np.arange(E.shape[1]), columns)
    width = len(free)
    if not 0 < width * _FEWEST_STAIRS <= len(rows):
        return None
    # A·E⁻ for a generalized inverse E⁻, which reads only the independent rows.
    chosen = field(np.eye(len(E), dtype=int)[rows].astype(object))
    step = field(A[:, columns]) * field(E[rows][:, columns]).solve(chosen)
    vectors, spanning = field(A[:, free]) - step * field(E[:, free]), []
    for _ in range(len(rows) // width + 1):
        spanning.append(_lifted(vectors).T)
        vectors = step * vectors
    span = np.vstack(spanning)
    independent = _echelon(field(span.T))[1]
    height = len(independent)
    whole = height - height % width
    if not whole or independent[whole - 1] != whole - 1 or independent[-1] >= whole + width:
        return None
    basis, nullity = field(span).nullspace()
    Y = _echelon(field(_lifted(basis)[:, :nullity].T))[0]
    both = np.vstack([_lifted(field(Y) * field(M)) for M in (A, E)])
    return _Image(width, height, Y) if field(both).rank() == E.shape[1] - height - width else None


def _lifted(M: nmod_mat) -> Array:
    return each(lambda x: fmpz(int(x)), from_flint(M))


def _echelon(M: nmod_mat) -> tuple[Array, Array]:
    """The nonzero rows of the reduced echelon form, and where each starts."""
    reduced, rank = M.rref()
    rows = _lifted(reduced)[:rank]
    return rows, np.array([np.flatnonzero(row)[0] for row in rows], dtype=np.intp)


def _integers(residues: Array, modulus: fmpz) -> Array | None:
    """A small multiple of the rational matrix that has these residues, if it is small itself."""
    bound, denominator = (modulus // 2).isqrt() >> 8, fmpz(1)
    for residue in residues.flat:
        # Euclid's algorithm, stopped halfway, writes a residue as a short fraction.
        (high, low), (before, factor) = (modulus, residue * denominator % modulus), (0, 1)
        while low > bound:
            quotient = high // low
            high, low, before, factor = low, high % low, factor, before - quotient * factor
        denominator *= abs(factor)
        if denominator > bound:
            return None
    return (residues * denominator + modulus // 2) % modulus - modulus // 2
