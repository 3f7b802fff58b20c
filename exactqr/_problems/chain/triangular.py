"""Theorem 5.3: Lemma 5.2 runs backward along the diagonal blocks of each name."""

from collections.abc import Mapping

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._problems.chain.compress import Factors, side_by_side, stacked
from exactqr._problems.chain.layout import span
from exactqr._progress import track


def triangular_form(arithmetic: Arithmetic, factors: Factors) -> Factors:
    """From the block form. Each block of each Q turns within its own span, and Q_k stays."""
    Q, T, layout = list(factors.Q), list(factors.T), factors.layout
    turns: dict[int, Block] = {}
    for j in track(range(len(T), 0, -1), "Making the blocks triangular"):
        old = _turned(T[j - 1], layout.blocks(j), turns)
        disturbed, turns, bands = turns, {}, []
        for name, rows, columns in layout.diagonal(j):
            band = old[span(rows), :]
            if columns and (name in disturbed or len(rows) > len(columns)):
                turn, R = _triangle(arithmetic, band[:, span(columns)], layout.word[j - 1])
                left, right = band[:, : columns.start], band[:, columns.stop :]
                turns[name], band = turn, side_by_side([turn.H @ left, R, turn.H @ right])
            bands.append(band)
        T[j - 1] = stacked(bands) if turns else old
        Q[j - 1] = _turned(Q[j - 1], layout.blocks(j - 1), turns)
    return Factors(Q, T, layout)


def _triangle(arithmetic: Arithmetic, block: Block, letter: str) -> tuple[Block, Block]:
    """A unitary W and Wᴴ·block, which is (0; lower) or (upper; 0)."""
    if letter == "U":
        return arithmetic.triangularize(block, basis="complete")
    W, R = arithmetic.triangularize(block.flipped(), basis="complete")
    return W.flipped(), R.flipped()


def _turned(M: Block, blocks: Mapping[int, range], turns: Mapping[int, Block]) -> Block:
    """M times the block diagonal matrix that has I wherever there is no turn."""
    if not turns:
        return M
    return side_by_side(
        [
            M[:, span(columns)] @ turns[name] if name in turns else M[:, span(columns)]
            for name, columns in blocks.items()
            if columns
        ]
    )
