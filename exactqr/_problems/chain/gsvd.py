"""The generalized SVD of a chain of matrices: Theorem 4.1 of De Moor and Van Dooren."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import Over, arithmetic_named
from exactqr._arithmetic.mp import arrays
from exactqr._errors import InputError
from exactqr._kernels.binary import digits_to_bits
from exactqr._matrix.compute import compute, publish, publish_all
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.matrix import Matrix, wrap
from exactqr._matrix.result import Quantity, origin
from exactqr._problems.chain.compress import block_form, side_by_side, triangular_form
from exactqr._problems.chain.diagonal import canonical_form, quasi_diagonal
from exactqr._problems.chain.gurv import Chained
from exactqr._problems.chain.words import read_chain
from exactqr._problems.singular.singular_values import singular_values
from exactqr._problems.singular.svd import svd

_GUARD_DIGITS = 10


@dataclass(frozen=True, repr=False, kw_only=True)
class GSVD(Chained):
    values: Matrix
    U: Matrix
    D: tuple[Matrix, ...]
    X: tuple[Matrix, ...]
    Z: tuple[Matrix, ...]
    S: Matrix
    V: Matrix

    _equation = "A[0] = U D[0] X[0]⁻¹, A[j] = Z[j-1] D[j] X[j]⁻¹, A[-1] = Z[-1] S Vᴴ"
    _shown = ("links", "dims", "values", "U", "D", "X", "Z", "S", "V")

    def _quantities(self) -> Iterator[Quantity]:
        yield from super()._quantities()
        # As a row, so that each value is held to its own size.
        yield Quantity("values", "entries", wrap(self.values._block.T, self.values._over))


def gsvd(matrices: Any, word: str, *, over: Over = "exact", tol: Tolerance = None) -> GSVD:
    """A₁ = U D₁ X₁⁻¹, A_j = Z_{j−1} D_j X_j⁻¹ and A_k = Z_{k−1} S Vᴴ, with unitary U and V.

    Z_j is X_j where link j of `word` is P, and X_j⁻ᴴ where it is Q. Each D holds identity blocks
    of the sizes `dims`. So does S, except for its first block, whose diagonal is `values`.
    For nonsingular matrices those are the singular values of A₁A₂ ("P") or of A₁⁻ᴴA₂ ("Q"), and so
    on: A_k enters as it is, and each link Q switches between A and A⁻ᴴ.

    The structure is exact, and each value is a ball with 30 proved digits, or N with "ball:N".
    The factors are rounded to as many digits, with no proof: singular vectors need not be unique.

    >>> result = gsvd([[[2, 0], [0, 1]], [[6, 0], [0, 5]]], "Q")
    >>> [value.contains(exact) for value, exact in zip(result.values, (5, 3))]
    [True, True]
    """
    inputs, letters = read_chain(matrices, word)

    def algorithm(arithmetic: Arithmetic, *chain: Block) -> GSVD:
        """All that the theorem promises, but with a triangle for the first block of S."""
        factors = triangular_form(arithmetic, block_form(arithmetic, chain, letters))
        Z, X, core = canonical_form(arithmetic, factors)
        *D, S = (
            arithmetic.constant(quasi_diagonal(factors.layout, j + 1)) for j in range(len(chain))
        )
        return GSVD(
            values=publish(arithmetic, core),
            U=publish(arithmetic, Z[0]),
            D=publish_all(arithmetic, D),
            X=publish_all(arithmetic, X[:-1]),
            Z=publish_all(arithmetic, Z[1:]),
            S=publish(arithmetic, _with_corner(S, core)),
            V=publish(arithmetic, X[-1]),
            word=letters,
            dims=factors.layout.dims,
            **origin(arithmetic, inputs, over, tol),
        )

    arithmetic = arithmetic_named(over)
    if arithmetic.proved_digits and not any(A._block.has_input_radii for A in inputs):
        # The core's balls are narrow beside its columns, but each value must have its own digits.
        digits, bits = (
            arithmetic.proved_digits + _GUARD_DIGITS,
            digits_to_bits(arithmetic.proved_digits),
        )
        while True:
            start = compute(algorithm, inputs, over=f"ball:{digits}", tol=tol)
            values = singular_values(start.values, over=over)
            if all(value.rel_accuracy_bits() >= bits - 1 for value in values):
                return _diagonalized(start, values, arithmetic)
            digits *= 2
    start = compute(algorithm, inputs, over=over, tol=tol)
    if any(A._block.symbols() for A in inputs):
        return _with_symbols(start)
    return _diagonalized(start, singular_values(start.values, over=over), arithmetic)


def _with_corner(S: Block, corner: Block) -> Block:
    order = corner.shape[0]
    return corner.beside(S[:order, order:]).above(S[order:, :])


def _with_symbols(start: GSVD) -> GSVD:
    """A core of order one is its own SVD."""
    count = len(start.values)
    if count > 1:
        raise InputError(
            f"The matrices have symbols in them, so their {count} generalized singular values are "
            "no numbers. Put numbers in with .subs(…), or use gurv(…).block_diagonal()."
        )
    return dataclasses.replace(start, values=wrap(start.S._block[:count, :1], "symbolic", True))


def _diagonalized(start: GSVD, values: Matrix, arithmetic: Arithmetic) -> GSVD:
    """With core = W Σ Yᴴ, turn the first columns of V by Y, and those of all other bases by W."""
    count = len(values)
    if arithmetic.kept_bits is not None:
        final = fine = arithmetic
    else:
        # The vectors of the smallest value lose as many digits as the values spread over.
        digits = cast(int, values._block.digits)
        spread = arrays.log2(values[0].mid()) - arrays.log2(values[-1].mid()) if count else 0
        final = arithmetic_named(f"mp:{digits}")
        fine = arithmetic_named(f"mp:{digits + _GUARD_DIGITS + math.ceil(spread * math.log10(2))}")
    W, _, Y = svd(fine, fine.convert(start.values._block))

    def turned(basis: Matrix, turn: Block = W) -> Matrix:
        block = fine.convert(basis._block)
        return publish(final, final.convert((block[:, :count] @ turn).beside(block[:, count:])))

    eye, column = final.eye(count), final.convert(values._block)
    scaled = (eye[:, i : i + 1] @ column[i : i + 1, :] for i in range(count))
    ones = final.constant(quasi_diagonal(start._layout, len(start.word)))
    return dataclasses.replace(
        start,
        values=values,
        U=turned(start.U),
        X=tuple(map(turned, start.X)),
        Z=tuple(map(turned, start.Z)),
        S=publish(final, _with_corner(ones, side_by_side([eye[:, :0], *scaled]))),
        V=turned(start.V, Y),
    )
