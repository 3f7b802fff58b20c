"""Matrices of the form diag(√left) · core · diag(√right).

Orthogonal factors and all that the algorithms build from them have this form, because the roots
that meet in a product multiply to a rational. Nothing is ever factored into primes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from flint import fmpq, fmpz

from exactqr._arithmetic.block import Block, Index, take
from exactqr._arithmetic.exact import entrywise, values
from exactqr._arithmetic.exact.entrywise import NeedsSymbolic
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.ring import Ring
from exactqr._kernels.arrays import Array, ComplexParts, each, filled, objects

if TYPE_CHECKING:
    import sympy


class RootMatrix(Block):
    """`core` holds ring elements; `left` and `right` hold positive scalars.

    An operation whose value has no such form raises `NeedsSymbolic`. The algebra holds over any
    `Ring`; the conversions to numbers are those of the integers.
    """

    def __init__(self, ring: Ring, left: Array, core: ComplexParts, right: Array) -> None:
        self.ring = ring
        self.left = left
        self.core = core
        self.right = right

    def like(self, left: Array, core: ComplexParts, right: Array) -> Self:
        return type(self)(self.ring, left, core, right)

    @classmethod
    def of_elements(cls, ring: Ring, core: ComplexParts) -> Self:
        rows, columns = core.shape
        return cls(ring, filled(rows, ring.unit), core, filled(columns, ring.unit))

    @classmethod
    def of_fractions(cls, ring: Ring, scalars: ComplexParts) -> Self:
        """A matrix of scalars, with one denominator for each column."""
        stacked = np.stack(scalars.parts)
        core, right = filled(stacked.shape, ring.zero), filled(scalars.shape[1], ring.unit)
        for j in range(scalars.shape[1]):
            core[:, :, j], denominator = ring.clear(stacked[:, :, j])
            right[j] = ring.unit / (denominator * denominator)
        return cls(ring, filled(scalars.shape[0], ring.unit), ComplexParts(*core), right)

    @classmethod
    def of_surds(cls, ring: Ring, shape: tuple[int, int], surds: entrywise.Surds) -> Self:
        """A matrix given entry by entry, as coefficients and radicands."""
        left, scalars, right = entrywise.separate(ring, shape, surds)
        return cls.of_fractions(ring, scalars).scaled(left, right)

    @property
    def shape(self) -> tuple[int, int]:
        return self.core.shape

    @property
    def is_complex(self) -> bool:
        return self.core.im is not None

    @property
    def T(self) -> Self:
        return self.like(self.right, self.core.T, self.left)

    def conj(self) -> Self:
        return self.like(self.left, self.core.conj(), self.right)

    def real(self) -> Self:
        return self.like(self.left, ComplexParts(self.core.re), self.right)

    def scaled(self, left: Array, right: Array) -> Self:
        """diag(√left) · self · diag(√right)"""
        return self.like(self.left * left, self.core, self.right * right)

    def is_zero(self) -> bool:
        return not self.core.nonzero().any()

    def primitive(self) -> Self:
        """The same values, with each column's common factor moved out of the core."""
        core, contents = primitive_columns(self.ring, self.core)
        return self.like(self.left, core, self.right * contents * contents)

    def __getitem__(self, key: tuple[Index, Index]) -> Self:
        rows, columns = key
        left = take(self.left[:, None], rows, slice(None))[:, 0]
        right = take(self.right[None, :], slice(None), columns)[0]
        return self.like(left, take(self.core, rows, columns), right)

    def __neg__(self) -> Self:
        return self.like(self.left, -self.core, self.right)

    def __add__(self, other: Self) -> Self:
        try:
            first, second = self._sharing_left(other)
            first, second = first.T._sharing_left(second.T, same_right=True)
        except NeedsSymbolic:
            return self._sum([self, other])
        return first.like(first.left, first.core + second.core, first.right).T

    def beside(self, other: Self) -> Self:
        try:
            first, second = self._sharing_left(other)
        except NeedsSymbolic:
            shape = self.shape[0], self.shape[1] + other.shape[1]
            moved = {(i, j + self.shape[1]): surd for (i, j), surd in other.surds().items()}
            return self.of_surds(self.ring, shape, self.surds() | moved)
        core = ComplexParts.joined([first.core, second.core], np.hstack)
        return self.like(first.left, core, np.concatenate([first.right, second.right]))

    def __matmul__(self, other: Self) -> Self:
        ring, middle = self.ring, self.right * other.left
        if (middle == ring.unit).all():
            return self.like(self.left, self.core.product(other.core, ring.matmul), other.right)
        live = np.flatnonzero(self.core.nonzero().any(axis=0) & other.core.nonzero().any(axis=1))
        terms = [
            self[:, inner]._product(other[inner, :], roots, radicand)
            for radicand, inner, roots in entrywise.square_classes(ring, middle, live)
        ]
        if not terms:
            return self.like(
                self.left,
                ComplexParts(filled((len(self.left), len(other.right)), ring.zero)),
                other.right,
            )
        return terms[0] if len(terms) == 1 else self._sum(terms)

    def _product(self, other: Self, roots: Array, radicand: Any) -> Self:
        """self @ other, where the roots that meet are roots·√radicand."""
        ring, inner = self.ring, len(roots)
        weights, denominator = ring.clear(roots)
        # In Q @ R the common denominator has O(n²) bits, yet partial sums have only O(n).
        if inner > 8 and ring.size(denominator) > 2000 + 4 * max(
            ring.size(ring.fraction(r)[1]) for r in roots
        ):
            low, high = (
                self[:, half]._product(other[half, :], roots[half], radicand)
                for half in (slice(inner // 2), slice(inner // 2, None))
            )
            total = low + high
        else:
            core = (self.core * weights).product(other.core, ring.matmul)
            total = self.like(
                self.left, core, other.right * (radicand / (denominator * denominator))
            )
        return total.primitive().T.primitive().T

    def _sharing_left(self, other: Self, same_right: bool = False) -> tuple[Self, Self]:
        """Both matrices with one `left`. Unless `same_right`, a root may move to other.right."""
        ring = self.ring
        differing = np.flatnonzero(self.left != other.left)
        if not differing.size:
            return self, other
        mine, theirs = self.core.nonzero().any(axis=1), other.core.nonzero().any(axis=1)
        ratios, shared = other.left / self.left, np.flatnonzero(mine & theirs)
        moved = ring.unit
        if shared.size and not same_right and ring.sqrt(ratios[shared[0]]) is None:
            moved = ratios[shared[0]]
        left = np.where(mine | ~theirs, self.left, other.left / objects([moved]))
        factors = filled((2, len(left), 1), ring.one)
        for i in shared:
            root = ring.sqrt(ratios[i] / moved)
            if root is None:
                raise NeedsSymbolic
            factors[1, i, 0], factors[0, i, 0] = ring.fraction(root)
            left[i] = left[i] / (factors[0, i, 0] * factors[0, i, 0])
        return (
            self.like(left, self.core * factors[0], self.right),
            self.like(left, other.core * factors[1], other.right * objects([moved])),
        )

    def _sum(self, terms: list[Self]) -> Self:
        """A sum whose terms are in the form each, with roots that need not match."""
        total = entrywise.add(self.ring, [term.surds() for term in terms])
        return self.of_surds(self.ring, terms[0].shape, total)

    def surds(self) -> entrywise.Surds:
        """The nonzero entries, each as its coefficient and radicand."""
        parts, unit = self.core.as_complex().parts, self.ring.unit
        return {
            (i, j): entrywise.Surd(
                unit * parts[0][i, j], unit * parts[1][i, j], self.left[i] * self.right[j]
            )
            for i, j in np.argwhere(self.core.nonzero()).tolist()
        }

    def solve(self, B: Self) -> Self:
        """self⁻¹B, for a nonsingular matrix."""
        if 0 in B.shape:
            return B
        try:
            A, B = self._sharing_left(B)
        except NeedsSymbolic:
            eye = each(lambda one: self.ring.one if one else self.ring.zero, np.eye(len(self.left)))
            return (
                self.solve(self.like(self.left, ComplexParts(eye), self.ring.unit / self.left)) @ B
            )
        order = len(A.left)
        if A.is_complex:
            X = self.ring.solve(A.core.embedded(), np.vstack(B.core.as_complex().parts))
            scalars = ComplexParts(X[:order], X[order:])
        else:
            scalars = B.core.map(lambda part: self.ring.solve(A.core.re, part))
        solution = self.of_fractions(self.ring, scalars).T.primitive().T
        return solution.scaled(filled(order, self.ring.unit) / A.right, B.right)

    def to_exact(self) -> RootMatrix:
        return self

    def equals(self, other: Block) -> bool:
        try:
            return (self - other.to_exact()).is_zero()
        except NeedsSymbolic:
            # Zero has the form, so this difference is not zero.
            return False

    def rationals(self) -> ComplexParts | None:
        """The entries as rationals, or None if one of them is irrational."""
        return values.rationals(self)

    def round_to_odd(self, bits: int) -> ComplexParts:
        return values.round_to_odd(self, bits)

    def to_sympy(self) -> sympy.Matrix:
        return values.to_sympy(self)

    def entry(self, row: int, column: int) -> sympy.Expr:
        return self[row : row + 1, column : column + 1].to_sympy()[0, 0]

    def entry_text(self, row: int, column: int, latex: bool = False) -> str:
        return values.text(self[row : row + 1, column : column + 1], latex)


def primitive_columns(ring: Ring, core: ComplexParts) -> tuple[ComplexParts, Array]:
    """The columns divided by their contents, and the contents."""
    contents = objects([ring.content(column) for column in np.vstack(core.parts).T.tolist()])
    reducible = np.flatnonzero(contents != ring.one)
    if reducible.size:
        core = core.copy()
        core[:, reducible] = core[:, reducible].map(lambda p: ring.divide(p, contents[reducible]))
    return core, contents


def roots(squares: Sequence[fmpq] | Array) -> RootMatrix:
    """One column with the square roots of these rationals."""
    core = objects([fmpz(int(square != 0)) for square in squares], (len(squares), 1))
    left = objects([fmpq(square or 1) for square in squares])
    return RootMatrix(INTEGERS, left, ComplexParts(core), filled(1, INTEGERS.unit))


def diagonal(squares: Sequence[fmpq] | Array) -> RootMatrix:
    """The diagonal matrix of the square roots of these rationals."""
    column, order = roots(squares), len(squares)
    core = each(fmpz, np.eye(order, dtype=int)) * column.core.re
    return column.like(column.left, ComplexParts(core), filled(order, INTEGERS.unit))
