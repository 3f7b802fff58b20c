"""Ring: what the square-root form needs of the numbers beneath it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, TypeVar

from exactqr._kernels.arrays import Array

Element = TypeVar("Element")
Scalar = TypeVar("Scalar")


class Ring(ABC, Generic[Element, Scalar]):
    """Real *elements*, which fill the core of a matrix, and *scalars*, their quotients.

    Both have + − ×, `==` and a truth value; scalars also have ÷, and an element times a scalar
    is a scalar. A field may serve as both. Whatever moves under a square root loses its sign,
    so `fraction`, `content` and `sqrt` give only what is certainly positive.
    """

    zero: Element
    one: Element
    #: The scalar 1.
    unit: Scalar

    @abstractmethod
    def matmul(self, left: Array, right: Array) -> Array:
        """The product of two matrices of elements, any of whose sizes may be zero."""

    @abstractmethod
    def solve(self, square: Array, right: Array) -> Array:
        """square⁻¹·right as scalars, for a nonsingular matrix of elements."""

    @abstractmethod
    def sqrt(self, scalar: Scalar) -> Scalar | None:
        """The positive scalar whose square this is, or None."""

    @abstractmethod
    def fraction(self, scalar: Scalar) -> tuple[Element, Element]:
        """Elements p and q, with q positive and scalar = p/q."""

    @abstractmethod
    def content(self, elements: Iterable[Element]) -> Element:
        """A positive element that divides them all; 1 if they are all zero."""

    @abstractmethod
    def divide(self, elements: Array, divisor: Element | Array) -> Array:
        """Exact quotients by an element, or by an array of them."""

    @abstractmethod
    def clear(self, scalars: Array) -> tuple[Array, Element]:
        """Elements p and one positive element q with scalars = p/q."""

    def size(self, element: Element) -> int:
        """Roughly the bits that an element takes, to choose between equivalent methods."""
        return 0
