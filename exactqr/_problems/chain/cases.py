"""The values of one parameter at which the block sizes of a chain change."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from itertools import groupby
from typing import Any

from exactqr._arithmetic.base import Arithmetic, Case
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.precision import working_precision
from exactqr._errors import Undecided
from exactqr._matrix.matrix import as_matrix
from exactqr._pickles import stable
from exactqr._problems.chain.layout import Dims, Layout, spaces_of
from exactqr._problems.chain.rank_formulas import Stretch, dims_from_ranks, stretch_matrices

_FIRST_BITS = 128


@stable
@dataclass(frozen=True, repr=False)
class ChainCase:
    """`values` maps the parameter to an exact number, at which these are the sizes."""

    values: dict[Any, Any]
    dims: Dims
    barcode: dict[tuple[int, int], int]
    #: A SymPy relation that fails at this value, and at no value that has the generic sizes.
    _exclusion: Any

    def _where(self) -> str:
        ((symbol, value),) = self.values.items()
        return f"{symbol} = {value}"

    def __repr__(self) -> str:
        return f"{self._where()}: dims = {self.dims}"


def special_cases(
    arithmetic: Arithmetic, chain: Sequence[Block], word: str
) -> tuple[ChainCase, ...]:
    """The sizes and the ranks of the stretches determine each other, so they change together."""
    import sympy

    generic: dict[Stretch, int] = {}
    drops: list[tuple[Stretch, Case]] = []
    for stretch, matrix in stretch_matrices(arithmetic, chain, word):
        generic[stretch], cases = arithmetic.rank_drops(matrix)
        drops += [(stretch, case) for case in cases]
    for _, case in drops:
        if not case.values:
            raise Undecided(
                f"The sizes may change where {case.equations[0]} = 0, and that cannot be solved. "
                "See .conditions, or try a value with .subs(…)."
            )

    by_value = cmp_to_key(_compared)
    found = []
    drops.sort(key=by_value)
    for _, group in groupby(drops, key=by_value):
        ranks, together = dict(generic), list(group)
        for stretch, case in together:
            ranks[stretch] = min(ranks[stretch], case.rank)
        case = together[0][1]
        layout = Layout(word, spaces_of(chain), dims_from_ranks(word, ranks))
        exclusion = sympy.Or(*(sympy.Ne(each, 0, evaluate=False) for each in case.equations))
        found.append(ChainCase(case.values, layout.dims, layout.barcode(), exclusion))
    return tuple(found)


def _compared(*drops: tuple[Stretch, Case]) -> int:
    """The sign of the difference of two values, however they are spelled."""
    from exactqr._problems.pencils.blocks import enclosure

    (first,), (second,) = (case.values.values() for _, case in drops)
    bits = _FIRST_BITS
    while first != second:
        with working_precision(bits):
            gap = (enclosure(first, bits) - enclosure(second, bits)).real
        if not gap.contains(0):
            return 1 if gap > 0 else -1
        if bits == _FIRST_BITS and as_matrix([first], "A value") == as_matrix([second], "A value"):
            break
        bits *= 2
    return 0
