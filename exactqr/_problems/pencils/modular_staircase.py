"""The exact kernel that takes the rest of a long staircase in one step.

The subspaces halfway down a long staircase have numbers of O(n²) bits, but the last one is
usually short. So it is found modulo primes, and then checked exactly.

Let E have a kernel of dimension t, and let the vectors w₁ = A·ker E, wₖ₊₁ = A·E⁻wₖ span c
dimensions modulo p, as fast as t vectors a step can. They then grow at least as fast over ℚ.
Suppose that Y has m − c independent rows and that V = ker [YA; YE] has dimension c + t or more.
Then A and E map V into ker Y, E does so onto it, and V holds the kernel of E. All the wₖ therefore
stay in ker Y. So the stairs are those seen modulo p, and Y leaves what comes after them.
"""

from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import fmpz, nmod_mat

from exactqr._arithmetic.base import Arithmetic, Specialisable
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import primitive_columns
from exactqr._kernels.arrays import Array, ComplexParts, each, from_flint
from exactqr._kernels.echelon import echelon, modulo
from exactqr._kernels.residues import WORD_BITS, chinese_remainder, primes, rational_reconstruction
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


@Specialisable
def modular_staircase(arithmetic: Arithmetic, pencil: Pencil) -> StaircaseEnd | None:
    """The end of the staircase if it can be reached at once; None to go stair by stair."""
    return None


@modular_staircase.register("exact")
def _by_primes(arithmetic: Arithmetic, pencil: Pencil) -> StaircaseEnd | None:
    rows = None if arithmetic.tol or min(pencil.shape) < _FEWEST_STAIRS else integer_rows(pencil)
    if rows is None:
        return None
    order, parts = pencil.shape[1], len(rows.parts)
    A, E = rows[:, :order].interleaved(), rows[:, order:].interleaved()
    moduli, images = list[int](), list[Array]()
    for prime in islice(primes(WORD_BITS), _MOST_PRIMES):
        image = _modulo(A % prime, E % prime, prime)
        if image is None or image.width % parts or image.height % parts:
            return None
        if images and image.Y.shape != images[0].shape:
            return None
        moduli.append(prime)
        images.append(image.Y)
        if len(moduli).bit_count() > 1:
            continue
        if (lifted := rational_reconstruction(*chinese_remainder(moduli, images))) is None:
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


def _modulo(A: Array, E: Array, prime: int) -> _Image | None:
    """None unless the staircase modulo this prime is long, even, and has no infinite block."""
    field = partial(modulo, prime=prime)
    columns, rows = echelon(field(E)).pivots, echelon(field(E.T)).pivots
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
    independent = echelon(field(span.T)).pivots
    height = len(independent)
    whole = height - height % width
    if not whole or independent[whole - 1] != whole - 1 or independent[-1] >= whole + width:
        return None
    basis, nullity = field(span).nullspace()
    Y = _lifted(echelon(field(_lifted(basis)[:, :nullity].T)).reduced)
    both = np.vstack([_lifted(field(Y) * field(M)) for M in (A, E)])
    return _Image(width, height, Y) if field(both).rank() == E.shape[1] - height - width else None


def _lifted(M: nmod_mat) -> Array:
    return each(lambda x: fmpz(int(x)), from_flint(M))
