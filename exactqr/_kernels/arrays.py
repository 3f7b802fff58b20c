"""Object arrays: their way to and from FLINT, and complex ones over any real number type."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import acb_mat, arb_mat, fmpq_mat, fmpz, fmpz_mat, nmod_mat

from exactqr._pickles import stable

Array = np.ndarray[Any, Any]


def objects(values: Sequence[object], shape: tuple[int, ...] | None = None) -> Array:
    """A flat sequence as an object array, without NumPy looking inside the values."""
    array = np.fromiter(values, dtype=object, count=len(values))
    return array if shape is None else array.reshape(shape)


def filled(shape: int | tuple[int, ...], value: object) -> Array:
    """An object array with one value everywhere."""
    array = np.empty(shape, dtype=object)
    array.fill(value)
    return array


def each(function: Callable[..., object], *arrays: Array) -> Array:
    """An object array of `function` applied entry by entry."""
    return objects(list(map(function, *(a.ravel().tolist() for a in arrays))), arrays[0].shape)


def to_flint(integers: Array) -> fmpz_mat:
    return fmpz_mat(*integers.shape, integers.ravel().tolist())


def from_flint(matrix: fmpz_mat | fmpq_mat | nmod_mat | arb_mat | acb_mat) -> Array:
    return objects(matrix.entries(), (matrix.nrows(), matrix.ncols()))


def longest(integers: Array) -> int:
    """The most bits of any entry."""
    return int(max(map(fmpz.bit_length, integers.ravel().tolist()), default=0))


@stable
class ComplexParts:
    """re + i·im, where `im` is None for a real array.

    Integers, Decimals and polynomials have no complex type of their own; this gives them one.

    >>> z = ComplexParts(np.array([1, 2]), np.array([1, 0]))
    >>> (z * z.conj()).re.tolist()
    [2, 4]
    """

    __slots__ = ("im", "re")

    def __init__(self, re: Array, im: Array | None = None) -> None:
        self.re = re
        self.im = im

    @property
    def shape(self) -> tuple[Any, ...]:
        return self.re.shape

    @property
    def parts(self) -> tuple[Array, ...]:
        return (self.re,) if self.im is None else (self.re, self.im)

    @property
    def T(self) -> ComplexParts:
        return ComplexParts(self.re.T, None if self.im is None else self.im.T)

    @property
    def H(self) -> ComplexParts:
        return self.T.conj()

    def map(self, function: Callable[[Array], Array]) -> ComplexParts:
        """Apply a real-linear function to both parts."""
        return ComplexParts(function(self.re), None if self.im is None else function(self.im))

    def copy(self) -> ComplexParts:
        return self.map(np.copy)

    def conj(self) -> ComplexParts:
        return self if self.im is None else ComplexParts(self.re, -self.im)

    def as_complex(self) -> ComplexParts:
        """The same values, with an imaginary part even if it is zero."""
        return ComplexParts(self.re, self.re - self.re) if self.im is None else self

    def squares(self) -> Array:
        """|z|², entry by entry."""
        total = self.re * self.re
        return total if self.im is None else total + self.im * self.im

    def nonzero(self) -> Array:
        """A mask of the nonzero entries, for number types whose truth value tells."""
        mask = self.re.astype(bool)
        return mask if self.im is None else mask | self.im.astype(bool)

    def __getitem__(self, key: Any) -> ComplexParts:
        return ComplexParts(self.re[key], None if self.im is None else self.im[key])

    def __setitem__(self, key: Any, value: ComplexParts) -> None:
        target = self.parts
        source = value.parts if self.im is None else value.as_complex().parts
        for part, new in zip(target, source, strict=True):
            part[key] = new

    def __neg__(self) -> ComplexParts:
        return self.map(operator.neg)

    def __add__(self, other: ComplexParts) -> ComplexParts:
        return ComplexParts.joined([self, other], lambda pair: pair[0] + pair[1])

    def __sub__(self, other: ComplexParts) -> ComplexParts:
        return ComplexParts.joined([self, other], lambda pair: pair[0] - pair[1])

    def __mul__(self, other: ComplexParts | Array) -> ComplexParts:
        return self.product(
            other if isinstance(other, ComplexParts) else ComplexParts(other), operator.mul
        )

    def product(
        self, other: ComplexParts, multiply: Callable[[Array, Array], Array]
    ) -> ComplexParts:
        """The complex form of a real bilinear product, such as a matrix product."""
        if self.im is None:
            return other.map(lambda part: multiply(self.re, part))
        if other.im is None:
            return self.map(lambda part: multiply(part, other.re))
        return ComplexParts(
            multiply(self.re, other.re) - multiply(self.im, other.im),
            multiply(self.re, other.im) + multiply(self.im, other.re),
        )

    def embedded(self) -> Array:
        """The real matrix [re −im; im re], which multiplies as this one does."""
        if self.im is None:
            return self.re
        return np.block([[self.re, -self.im], [self.im, self.re]])

    def interleaved(self) -> Array:
        """`embedded`, with the two parts of each coordinate side by side.

        Each column is followed by i times itself, so the pivots of an echelon form come in pairs.
        """
        if self.im is None:
            return self.re
        rows, columns = (np.arange(2 * size).reshape(2, -1).T.ravel() for size in self.shape)
        return self.embedded()[np.ix_(rows, columns)]

    @staticmethod
    def joined(
        pieces: Sequence[ComplexParts], join: Callable[[list[Array]], Array]
    ) -> ComplexParts:
        """Apply a real-linear function of several arrays, such as np.hstack, part by part."""
        if all(piece.im is None for piece in pieces):
            return ComplexParts(join([piece.re for piece in pieces]))
        parts = zip(*(piece.as_complex().parts for piece in pieces), strict=True)
        return ComplexParts(*(join(list(arrays)) for arrays in parts))
