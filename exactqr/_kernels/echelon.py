"""Reduced echelon forms over the integers or modulo a prime, and the kernels that they give."""

from typing import NamedTuple

import numpy as np
from flint import fmpz, fmpz_mat, nmod_mat

from exactqr._kernels.arrays import Array, ComplexParts, filled, from_flint, longest, to_flint
from exactqr._kernels.residues import imaginary_unit
from exactqr._limits import require


class Echelon(NamedTuple):
    """The reduced form (over the integers, a multiple), and where each nonzero row starts."""

    reduced: fmpz_mat | nmod_mat
    pivots: list[int]


def echelon(matrix: fmpz_mat | nmod_mat) -> Echelon:
    """The pivots are the columns that are independent of all those before them.

    >>> echelon(fmpz_mat([[1, 2, 0], [2, 4, 5]])).pivots
    [0, 2]
    """
    reduced, *_, rank = matrix.rref()
    pivots, column = [], 0
    for row in range(rank):
        while reduced[row, column] == 0:
            column += 1
        pivots.append(column)
    return Echelon(reduced, pivots)


def modulo(integers: Array | ComplexParts, prime: int) -> nmod_mat:
    """The image modulo a prime, in which i is a root of −1. Its rank is never the higher."""
    if not isinstance(integers, ComplexParts):
        return nmod_mat(to_flint(integers), prime)
    re, *im = (modulo(part, prime) for part in integers.parts)
    return re + im[0] * imaginary_unit(prime) if im else re


def integer_kernel(M: Array) -> tuple[Array, Array]:
    """A basis of the kernel, with one vector for each column that is no pivot; and the pivots."""
    rows, columns = M.shape
    require(
        f"The exact kernel of a {rows}×{columns} matrix",
        seconds=2e-11 * rows * columns * min(rows, columns) ** 2 * (8 + longest(M)),
        instead='Use over="float64"',
    )
    reduced, pivots = echelon(to_flint(M))
    free = np.setdiff1d(np.arange(columns), pivots)
    basis = filled((columns, len(free)), fmpz(0))
    basis[pivots] = -from_flint(reduced)[: len(pivots), free]
    basis[free, np.arange(len(free))] = reduced[0, pivots[0]] if pivots else fmpz(1)
    return basis, np.array(pivots, dtype=np.intp)
