"""The block sizes and the barcode of a chain, without its factors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from exactqr._arithmetic.base import Arithmetic, RankDecision
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import Over
from exactqr._factor.chain.compress import block_form, decision_label, only_zero_is_zero
from exactqr._factor.chain.layout import Dims, Layout, spaces_of
from exactqr._factor.chain.words import read_chain
from exactqr._factor.gurv import Chained
from exactqr._matrix.compute import compute
from exactqr._matrix.matrix import Matrix, wrap
from exactqr._solve.rank_formulas import dims_from_ranks, stretch_ranks

#: The formulas take k²/2 ranks, so a chain this long and of smaller matrices is compressed.
_LONG = 12


@dataclass(frozen=True, repr=False, kw_only=True)
class ChainStructure(Chained):
    _equation, _shown = "The structure of a chain", ("word", "dims", "barcode")

    def _matrices(self) -> Iterator[Matrix]:
        # There are no factors to tell the arithmetic, and the inputs do not.
        return (A if self._over == "exact" else wrap(A._block, self._over) for A in self._inputs)


def chain_structure(
    matrices: Any, word: str, *, over: Over = "exact", tol: Any = None
) -> ChainStructure:
    """The block sizes `dims` that `gurv` would find, and the same facts as a `barcode`.

    A chain is a direct sum of bars: one dimension in each of some consecutive spaces, joined by
    ones. r_j^i counts the bars that start in space i − 1 and reach space j.

    >>> structure = chain_structure([[[1, 0]], [[0], [1]]], "LL")
    >>> structure.dims, structure.barcode
    (((1,), (0, 1)), {(0, 1): 1, (1, 2): 1})
    """
    inputs, letters = read_chain(matrices, word)

    def algorithm(work: Arithmetic, *chain: Block) -> ChainStructure:
        dims = _dims(work, chain, letters)
        return ChainStructure(
            word=letters,
            dims=dims,
            decisions=tuple(work.decisions),
            _inputs=inputs,
            _over=over,
            _tol=tol,
        )

    return compute(algorithm, inputs, over=over, tol=tol, job="rank")


def _dims(work: Arithmetic, chain: Sequence[Block], word: str) -> Dims:
    spaces = spaces_of(chain)
    # With a tolerance, products would lose small values, and their ranks need not be consistent.
    if not only_zero_is_zero(work) or len(word) > max(_LONG, 2 * max(spaces)):
        return block_form(work, chain, word).layout.dims
    if len(set(spaces)) == 1 and all(work.rank(A) == spaces[0] for A in chain):
        # Nonsingular matrices carry every bar from end to end.
        dims = tuple((spaces[0], *[0] * j) for j in range(len(word)))
    else:
        dims = dims_from_ranks(word, stretch_ranks(work, chain, word))
    layout = Layout(word, spaces, dims)
    # The same record as the compressions leave, so that `compare` can match the two.
    work.decisions[:] = (
        RankDecision(decision_label(j, name), len(columns))
        for j in range(1, len(word) + 1)
        for name, _, columns in layout.diagonal(j)
    )
    return layout.dims
