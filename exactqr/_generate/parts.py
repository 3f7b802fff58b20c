"""The integer matrices that oracles are made of: unitary up to a scale, or graded triangles.

Integers are held in float64 or complex128 arrays. Every operation on them is exact, or raises
`Overflow`, so the outcome is the same on every platform.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpz

from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._generate.draws import Draws
from exactqr._kernels.arrays import Array, objects
from exactqr._kernels.binary import to_fmpq
from exactqr._limits import require
from exactqr._matrix.matrix import Matrix, wrap


class Overflow(Exception):
    """The integers have outgrown the floats that hold them."""


class Budget(NamedTuple):
    """How freely a construction spends the bits of its dtype."""

    #: Mixing layers beyond those that every entry needs to be reached.
    extra_layers: int
    #: The smallest pivot, in units of √order. The larger, the denser the triangles.
    smallest_pivot: int
    #: Whether half of the condition number comes from one large entry, which takes no more bits.
    sheared: bool = False


BUDGETS = (Budget(2, 16), Budget(1, 4), Budget(0, 0), Budget(1, 4, True), Budget(0, 0, True))


def require_room(rows: int, columns: int) -> None:
    """An exact entry and the float arrays that it comes from take some 400 bytes."""
    require(
        f"An oracle with a {rows}×{columns} matrix", memory=400 * max(rows, 1) * max(columns, 1)
    )


def product(first: Array, *others: Array) -> Array:
    """An exact product. No partial sum rounds if the sum of the sizes is below 2⁵³."""
    for other in others:
        require_room(first.size // max(len(other), 1), other.size // max(len(other), 1))
        if (_sizes(first) @ _sizes(other)).max(initial=0) >= 2**53:
            raise Overflow
        first = first @ other
    return first


def _sizes(array: Array) -> Array:
    return np.abs(array.real) + np.abs(array.imag) if array.dtype.kind == "c" else np.abs(array)


def adjoint(array: Array) -> Array:
    return array.conj().T


def exactly(
    array: Array, square: Fraction | int = 1, rows: Iterable[Fraction | int] | None = None
) -> Matrix:
    """diag(√rows)·array·√square as an exact Matrix or vector, for positive rationals."""
    block = FloatBlock(array[:, None] if array.ndim == 1 else array).to_exact()
    left = block.left
    if rows is not None:
        left = left * objects([to_fmpq(Fraction(value)) for value in rows])
    block = block.like(left, block.core, block.right * to_fmpq(Fraction(square)))
    return wrap(block, "exact", array.ndim == 1)


def squares(array: Array) -> Array:
    """|z|² for each entry, as Python integers."""
    re, im = (part.astype(np.int64).astype(object) for part in (array.real, array.imag))
    return re * re + im * im


def padded(array: Array, rows: int, columns: int) -> Array:
    return np.pad(array, ((0, rows - array.shape[0]), (0, columns - array.shape[1])))


@dataclass(frozen=True)
class Unitary:
    """Columns of a unitary matrix times √square: integers C with CᴴC = square·I."""

    C: Array
    square: int

    def __getitem__(self, columns: slice) -> Array:
        return self.C[:, columns]

    def normalized(self, columns: slice = slice(None)) -> Matrix:
        return exactly(self[columns], Fraction(1, self.square))

    def dual(self, coordinates: Array) -> Matrix:
        """The vector x in the span of the first columns with Cᴴx = coordinates."""
        return exactly(product(self[: len(coordinates)], coordinates), Fraction(1, self.square**2))


class Sampler(Draws):
    """Draws matrices within a budget. Its triangles have a condition number near `cond`."""

    def __init__(self, key: str, is_complex: bool, budget: Budget, cond: Fraction) -> None:
        super().__init__(key, is_complex)
        self.budget, self.cond = budget, cond

    def unitary(self, order: int, width: int | None = None, *, plain: bool = False) -> Unitary:
        """Layers of small orthogonal blocks between random signed permutations.

        A `plain` one has no extra layers, so `square` is a power of two, unless the order is 3.
        """
        width = order if width is None else width
        require_room(order, width)
        C, square = np.eye(order, width), 1
        needed = 1 if order <= 4 else (order - 1).bit_length() // 2 + 2
        for layer in range(needed if plain else needed + self.budget.extra_layers):
            C = (C * self.units(order, 1))[self.permutation(order)]
            block = _block(order, layer - needed)
            factor, count = int(block[0] @ block[0]), order // len(block)
            mixed = count * len(block)
            C[:mixed] = (block @ C[:mixed].reshape(count, len(block), width)).reshape(mixed, width)
            C[mixed:] *= math.isqrt(factor)
            square *= factor
        return Unitary(C[self.permutation(order)], square)

    def echelon(self, pivots: Sequence[int], columns: int, order: int) -> Array:
        """Row i starts in column pivots[i], with a positive number. The condition is about `cond`.

        Dividing each row by its pivot leaves a matrix near to one with orthonormal rows, so the
        singular values are the pivots, to a factor of about two. `order` is at least `columns`.
        """
        require_room(len(pivots), columns)
        rank, starts = len(pivots), np.array(pivots, dtype=int)
        shear = math.isqrt(int(self.cond)) if self.budget.sheared and rank > 2 else 1
        smallest = max(1, self.budget.smallest_pivot * math.isqrt(order + 3))
        sizes = _pivot_sizes(rank - (shear > 1), self.cond / shear, smallest)
        sizes += sizes[-1:] * (shear > 1)
        spread = (3 if self.is_complex else 2) * math.isqrt(order + 1)
        limits = np.array(sizes, dtype=np.int64).reshape(rank, 1) // spread
        R = self.up_to(limits, rank, columns) * (np.arange(columns) > starts[:, None])
        R[np.arange(rank), starts] = sizes
        if shear > 1:
            R[-2] = product(np.array([1.0, shear]), R[-2:])
        return R

    def trapezoid(self, rank: int, columns: int, order: int = 0) -> Array:
        """An upper trapezoidal matrix with a positive diagonal and a condition near `cond`."""
        return self.echelon(range(rank), columns, max(order, columns))


def _block(order: int, extra: int) -> Array:
    """Orthogonal rows of one length, which is an integer if rows of the matrix are left over.

    Each extra layer has a length of its own, so that it cannot undo an earlier one.
    """
    choice = max(extra + 1, 0)
    if order >= 4:
        a, b, c, d = ((1, 1, 1, 1), (1, 2, 2, 4), (2, 2, 4, 5))[choice]
        rows = [[a, -b, -c, -d], [b, a, -d, c], [c, d, a, -b], [d, -c, b, a]]
    elif order == 3:
        a, b, c = ((-1, 2, 2), (-2, 3, 6), (-3, 4, 12))[choice]
        rows = [[a, b, c], [c, a, b], [b, c, a]]
    else:
        a, b = ((1, 1), (1, 2), (2, 3))[choice]
        rows = [[a, -b], [b, a]] if order == 2 else [[1]]
    return np.array(rows, dtype=float)


def _pivot_sizes(count: int, cond: Fraction, smallest: int) -> list[int]:
    """Integers that fall geometrically by the factor `cond`."""
    if count < 2:
        return [smallest] * count
    if cond * smallest >= 2**53:
        raise Overflow
    # Fixed point with 32 fractional bits: a power in floats may differ between platforms.
    ratio = int(fmpz(math.ceil(cond * 2 ** (32 * (count - 1)))).root(count - 1))
    size, sizes = smallest << 32, []
    for _ in range(count):
        sizes.append((size + (1 << 31)) >> 32)
        size = size * ratio >> 32
    return sizes[::-1]


def in_pivot_order(R: Array) -> Array:
    """The trapezoid with its diagonal raised until pivoting clearly takes the columns in order."""
    R, rank = R.copy(), len(R)
    tails = np.zeros(R.shape[1], dtype=object)
    for i in reversed(range(rank)):
        tails[i + 1 :] += squares(R[i, i + 1 :])
        rival = math.isqrt(max(tails[i + 1 :], default=0))
        size = max(int(R[i, i].real), rival + rival // (8 * rank) + 1)
        if size >= 2**53:
            raise Overflow
        R[i, i], tails[i] = size, size * size
    return R


def proportion(fit: Array, misfit: Array, wanted: Fraction) -> tuple[int, int]:
    """Integers s and t for which ‖t·misfit‖/‖s·fit‖ is within 1/8 of `wanted`."""
    if not (wanted and misfit.any() and fit.any()):
        return 1, int(wanted > 0)
    square, s = wanted**2 * squares(fit).sum() / squares(misfit).sum(), 1
    while square * s * s < 64 and s < 2**53:
        s *= 2
    t = math.isqrt(int(square * s * s))
    if max(s, t) >= 2**53:
        raise Overflow
    return s, t


def combination(s: int, first: Array, t: int, second: Array) -> Array:
    """s·first + t·second, exactly."""
    return product(np.stack([first, second], axis=-1), np.array([s, t], dtype=float))


def inverse(T: Array, right: Array | None = None) -> Array:
    """T⁻¹ or T⁻¹·right in floats, which for a graded upper triangle is accurate."""
    from scipy.linalg import solve_triangular

    return solve_triangular(T, np.eye(len(T)) if right is None else right)


def norm(array: Array) -> float:
    return float(np.linalg.norm(array, 2)) if array.size else 0.0


def condition_number(R: Array, columns: Array | None = None) -> float:
    """σ₁/σᵣ of the trapezoid R, or of columns·R; good to about ten digits.

    A plain SVD would lose the smallest value. R = T·W with a square triangle T and a
    well-conditioned W, so the pseudoinverse comes from the inverse of T.
    """
    rank = len(R)
    if rank == 0:
        return 1.0
    left = np.eye(rank) if columns is None else _triangle_of(columns)
    solved = inverse(R[:, :rank], inverse(left))
    if R.shape[1] > rank:
        W = inverse(R[:, :rank], R)
        solved = np.linalg.solve(adjoint(_triangle_of(adjoint(W))), solved)
    return norm(left @ R) * norm(solved)


def _triangle_of(array: Array) -> Array:
    return np.asarray(np.linalg.qr(array, mode="r"))
