"""Section 7: from the triangular form to block diagonal factors, by triangular steps.

A_j = Z_{j−1} D_j X_j⁻¹, where Z_j is X_j at a link P, and X_j⁻ᴴ at a link Q.
"""

from collections.abc import Callable
from typing import NamedTuple

from exactqr._arithmetic.base import Arithmetic, inverse_permutation
from exactqr._arithmetic.block import Block
from exactqr._problems.chain.compress import Factors, stacked
from exactqr._problems.chain.layout import Layout, span
from exactqr._progress import track


class Bases(NamedTuple):
    """X_j = Q_j·right[j] and Z_j = Q_j·left[j], for triangular matrices `right` and `left`."""

    left: list[Block]
    right: list[Block]


def inverse(arithmetic: Arithmetic, triangle: Block, letter: str) -> Block:
    solve = arithmetic.solve_lower if letter == "L" else arithmetic.solve_upper
    return solve(triangle, arithmetic.eye(triangle.shape[0]))


def filled(arithmetic: Arithmetic, T: Block, layout: Layout, j: int) -> Block:
    """The square triangular K that has T's nonzero columns where their pivots put them.

    Its other columns are those of I. So T = K E, where E has ones at the pivots.
    """
    rows, columns = layout.pivots(j)
    others = sorted(set(range(T.shape[0])) - set(rows))
    joined = T[:, columns].beside(arithmetic.eye(T.shape[0])[:, others])
    return joined[:, inverse_permutation(rows + others)]


def backward(
    arithmetic: Arithmetic, factors: Factors, split: Callable[[Block, int], Block]
) -> Bases:
    """Table 2 of the paper. split(T, j) is the triangular left factor to take out of T."""
    word, spaces = factors.layout.word, factors.layout.spaces
    left, right = [arithmetic.eye(spaces[-1])], [arithmetic.eye(spaces[-1])]
    for j in track(range(len(word), 0, -1), "Separating the blocks"):
        T = factors.T[j - 1]
        K = split(T if j == len(word) else T @ right[-1], j)
        left.append(K)
        is_product = j == 1 or word[j - 2] == word[j - 1]
        right.append(K if is_product else inverse(arithmetic, K, word[j - 1]).H)
    return Bases(left[::-1], right[::-1])


def diagonal_part(arithmetic: Arithmetic, T: Block, layout: Layout, j: int) -> Block:
    """T with zeros off its diagonal blocks."""
    bands = [arithmetic.zeros(0, T.shape[1])]
    for _, rows, columns in layout.diagonal(j):
        band = arithmetic.zeros(len(rows), columns.start).beside(T[span(rows), span(columns)])
        bands.append(arithmetic.padded(band, len(rows), T.shape[1]))
    return stacked(bands)


def block_diagonal(arithmetic: Arithmetic, factors: Factors) -> tuple[Bases, list[Block]]:
    """Bases with I for their diagonal blocks, and each D_j: the diagonal blocks of T_j."""
    layout = factors.layout
    D = [diagonal_part(arithmetic, T, layout, j) for j, T in enumerate(factors.T, 1)]

    def split(T: Block, j: int) -> Block:
        # T and D have the same diagonal blocks, so I + (T − D)·(a left inverse of D) serves.
        rows, columns = layout.pivots(j)
        eye, beside = (
            arithmetic.eye(T.shape[0]),
            (T - diagonal_part(arithmetic, T, layout, j))[:, columns],
        )
        undone = inverse(arithmetic, D[j - 1][rows, columns], layout.word[j - 1])
        return eye + beside @ undone @ eye[rows, :]

    return backward(arithmetic, factors, split), D
