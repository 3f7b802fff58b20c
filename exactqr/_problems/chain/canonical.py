"""Theorem 4.1, all but one SVD: the only step that has no exact form."""

from typing import NamedTuple

import numpy as np

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._kernels.arrays import Array
from exactqr._problems.chain.compress import Factors, side_by_side
from exactqr._problems.chain.diagonal import backward, filled, inverse
from exactqr._problems.chain.layout import Layout, span


class Canonical(NamedTuple):
    """A_j X[j − 1] = Z[j − 1] D_j, with unitary Z[0] and X[−1].

    Each D_j is `quasi_diagonal`, except that the last has the triangle `core` for its first block.
    """

    Z: list[Block]
    X: list[Block]
    core: Block


def canonical_form(arithmetic: Arithmetic, factors: Factors) -> Canonical:
    """From the triangular form.

    The backward pass leaves only ones in every middle factor, and a triangle K beside Q₀. Going
    forward, block 1 of each space takes on its part of K⁻¹, which makes Z[0] unitary again. What
    is left of K at the far end is the core.
    """
    layout, word = factors.layout, factors.layout.word
    left, right = backward(arithmetic, factors, lambda T, j: filled(arithmetic, T, layout, j))
    K, undone = left[0], inverse(arithmetic, left[0], word[0])

    def basis(space: int, triangle: Block, letter: str) -> Block:
        first, alive = layout.blocks(space)[1], span(layout.survivors(0, 1, space))
        change = (undone if letter == word[0] else K.H)[alive, alive]
        parts = [
            triangle[:, : first.start],
            triangle[:, span(first)] @ change,
            triangle[:, first.stop :],
        ]
        return factors.Q[space] @ side_by_side(parts)[:, _longest_first(layout, space)]

    k = len(word)
    Z, X = [factors.Q[0][:, _longest_first(layout, 0)]], []
    for j in range(1, k):
        X.append(basis(j, right[j], word[j - 1]))
        Z.append(X[-1] if word[j] == word[j - 1] else basis(j, left[j], word[j]))
    X.append(factors.Q[k][:, _longest_first(layout, k)])
    alive = span(layout.survivors(0, 1, k))
    return Canonical(Z, X, (K if word[-1] == word[0] else undone.H)[alive, alive])


def _longest_first(layout: Layout, space: int) -> list[int]:
    """The columns by the name of their block, and within a block by how far their bars reach."""
    ends = range(len(layout.word), space - 1, -1)
    reaching = (
        layout.survivors(space, name, end)
        for name in range(1, space + 2)
        if layout.size(space, name)
        for end in ends
        if end == ends[0] or layout.size(end, name) > layout.size(end + 1, name)
    )
    return list(dict.fromkeys(column for columns in reaching for column in columns))


def quasi_diagonal(layout: Layout, j: int) -> Array:
    """The paper's form (5): row block i has an identity on top, in column block i."""
    D = np.zeros(layout.spaces[j - 1 : j + 1], dtype=np.int8)
    row = column = 0
    for name, size in enumerate(layout.dims[j - 1], 1):
        np.fill_diagonal(D[row : row + size, column : column + size], 1)
        row, column = row + layout.size(j - 1, name), column + size
    return D
