"""The plain Householder QR, over any real scalar type with + − × ÷, order and a square root."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from exactqr._kernels.arrays import Array, ComplexParts
from exactqr._progress import track


class ScalarType(NamedTuple):
    zero: Any
    one: Any
    sqrt: Callable[[Any], Any]


def householder(
    A: ComplexParts, scalars: ScalarType, *, width: int, pivot: bool = False, floor: Any = None
) -> tuple[ComplexParts, ComplexParts, tuple[int, ...], tuple[int, ...]]:
    """Q with `width` columns, R, the column order, and the column in which each row of R starts.

    Each step reflects one column onto a non-negative multiple of a unit vector. With a `floor`,
    a column whose remainder is no longer than that is zeroed and passed over: R is then echelon.
    """
    rows, columns = A.shape
    R, perm = A.copy(), list(range(columns))
    reflectors: list[_Reflector | None] = []
    pivots: list[int] = []
    for j in track(range(columns), "Householder QR"):
        k = len(pivots)
        if k == rows:
            break
        if pivot:
            far = max(range(j, columns), key=lambda c: (norm(R[k:, c], scalars), -perm[c]))
            R[:, [j, far]] = R[:, [far, j]]
            perm[j], perm[far] = perm[far], perm[j]
        length = norm(R[k:, j], scalars)
        passed_over = floor is not None and not floor < length
        if not passed_over:
            reflector = (
                _Reflector(R[k:, j : j + 1], length, scalars) if scalars.zero < length else None
            )
            if reflector is not None:
                R[k:, j + 1 :] = reflector.forward(R[k:, j + 1 :])
            reflectors.append(reflector)
            pivots.append(j)
        for part in R.parts:
            part[k:, j] = scalars.zero
        if not passed_over:
            R.re[k, j] = length

    Q = A.map(lambda part: np.full((rows, width), scalars.zero, dtype=part.dtype))
    np.fill_diagonal(Q.re, scalars.one)
    for k, reflector in reversed(list(enumerate(reflectors))):
        if reflector is not None:
            Q[k:, k:] = reflector.backward(Q[k:, k:])
    return Q, R[:width], tuple(perm), tuple(pivots)


def norm(vector: ComplexParts, scalars: ScalarType) -> Any:
    """The Euclidean norm, scaled so that no square overflows."""
    entries = np.concatenate([part.ravel() for part in vector.parts])
    largest = max(entries.max(), -entries.min()) if entries.size else scalars.zero
    if not scalars.zero < largest:
        return scalars.zero
    scaled = entries / _boxed(largest, entries)
    return largest * scalars.sqrt((scaled * scaled).sum())


class _Reflector:
    """The unitary map that takes x to ‖x‖e₁: a reflection, then a phase on the first row."""

    def __init__(self, x: ComplexParts, length: Any, scalars: ScalarType) -> None:
        head = norm(x[:1], scalars)
        if scalars.zero < head:
            phase = x[:1].map(lambda part: part / _boxed(head, part))
        else:
            phase = x[:1].copy()
            phase.re[0, 0] = scalars.one
        # v = x/‖x‖ + phase·e₁ suffers no cancellation, and ‖v‖²/2 = 1 + |x₁|/‖x‖.
        self.v = x.map(lambda part: part / _boxed(length, part))
        self.v[:1] = self.v[:1] + phase
        self.half_square = _boxed(scalars.one + head / length, x.re)
        self.phase = -phase

    def forward(self, B: ComplexParts) -> ComplexParts:
        B = self._reflect(B)
        B[:1] = self.phase.conj() * B[:1]
        return B

    def backward(self, B: ComplexParts) -> ComplexParts:
        B = B.copy()
        B[:1] = self.phase * B[:1]
        return self._reflect(B)

    def _reflect(self, B: ComplexParts) -> ComplexParts:
        shares = self.v.H.product(B, np.dot).map(lambda part: part / self.half_square)
        return B - self.v * shares


def back_substitute(R: ComplexParts, B: ComplexParts) -> ComplexParts:
    """R⁻¹B for a nonsingular upper triangular R."""
    X = (B if R.im is None else B.as_complex()).copy()
    for i in reversed(range(R.shape[0])):
        row, diagonal = X[i : i + 1], R[i : i + 1, i : i + 1]
        if i + 1 < R.shape[0]:
            row = row - R[i : i + 1, i + 1 :].product(X[i + 1 :], np.dot)
        divisor = diagonal.re
        if diagonal.im is not None:
            row, divisor = row * diagonal.conj(), diagonal.squares()
        X[i : i + 1] = ComplexParts(*(part / divisor for part in row.parts))
    return X


def _boxed(scalar: Any, like: Array) -> Array:
    """A scalar in an array, so that NumPy does not try to convert a foreign number type."""
    box = np.empty(1, dtype=like.dtype)
    box[0] = scalar
    return box
