"""Where the blocks of a chain's factors lie. All of it follows from the word and the sizes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exactqr._arithmetic.block import Block
from exactqr._kernels.arrays import Array
from exactqr._matrix.matrix import Matrix

#: dims[j − 1][i − 1] is r_j^i, for i ≤ j.
Dims = tuple[tuple[int, ...], ...]


def next_order(order: tuple[int, ...], letter: str) -> tuple[int, ...]:
    """The new null block goes last after an L and first after a U: the paper's form (14).

    Its form (10) puts it last both times, for which the rank formulas do not hold.
    """
    born = len(order) + 1
    return (*order, born) if letter == "L" else (born, *order)


def spaces_of(chain: Sequence[Block | Matrix]) -> tuple[int, ...]:
    """n₀, …, n_k."""
    return (chain[0].shape[0], *(A.shape[1] for A in chain))


@dataclass(frozen=True)
class Layout:
    """Block i is born in space i − 1, as the kernel of the matrix before, and keeps its name."""

    word: str
    spaces: tuple[int, ...]
    dims: Dims

    @cached_property
    def order(self) -> tuple[tuple[int, ...], ...]:
        """The block names of each space, from the left."""
        orders: list[tuple[int, ...]] = [(1,)]
        for letter in self.word:
            orders.append(next_order(orders[-1], letter))
        return tuple(orders)

    def size(self, space: int, name: int) -> int:
        """r_space^name, for the null block too."""
        kept = self.dims[space - 1] if space else ()
        return kept[name - 1] if name <= space else self.spaces[space] - sum(kept)

    def blocks(self, space: int) -> dict[int, range]:
        """The columns of Q[space] that each block takes, from the left."""
        places, start = {}, 0
        for name in self.order[space]:
            places[name] = range(start, start + self.size(space, name))
            start = places[name].stop
        return places

    def columns(self, space: int, names: Iterable[int]) -> list[int]:
        places = self.blocks(space)
        return sorted(column for name in names for column in places[name])

    def diagonal(self, j: int) -> Iterator[tuple[int, range, range]]:
        """The name, rows and columns of each diagonal block of T_j that has rows."""
        columns = self.blocks(j)
        for name, rows in self.blocks(j - 1).items():
            if rows:
                yield name, rows, columns[name]

    def triangles(self, j: int) -> Iterator[tuple[int, range, range]]:
        """The same for the triangle in each block: (0; R) after an L, and (R; 0) after a U."""
        for name, rows, columns in self.diagonal(j):
            start = len(rows) - len(columns) if self.word[j - 1] == "L" else 0
            yield name, rows[start : start + len(columns)], columns

    def pivots(self, j: int) -> tuple[list[int], list[int]]:
        """The rows and the columns of the triangles' diagonals in T_j."""
        triangles = list(self.triangles(j))
        return (
            [row for _, rows, _ in triangles for row in rows],
            [column for _, _, columns in triangles for column in columns],
        )

    def zeros(self, j: int, form: str) -> Array:
        """True wherever T_j has to be zero."""
        pattern = np.ones((self.spaces[j - 1], self.spaces[j]), dtype=bool)
        is_lower = self.word[j - 1] == "L"
        for _, rows, columns in self.diagonal(j):
            band = pattern[rows.start : rows.stop]
            band[:, slice(columns.stop) if is_lower else slice(columns.start, None)] = False
            if form == "triangular":
                shape = len(rows), len(columns)
                band[:, columns.start : columns.stop] = (
                    ~np.tri(*shape, shape[1] - shape[0], dtype=bool)
                    if is_lower
                    else np.tri(*shape, -1, dtype=bool)
                )
        return pattern

    def survivors(self, space: int, name: int, until: int) -> range:
        """The columns of a block whose bars reach the space `until`, in the triangular form."""
        start = self.blocks(space)[name].start
        for j in range(space + 1, until + 1):
            if self.word[j - 1] == "L":
                start += self.size(j - 1, name) - self.size(j, name)
        return range(start, start + self.size(until, name))

    def barcode(self) -> dict[tuple[int, int], int]:
        """How many bars run from each first space to each last one."""
        bars, k = {}, len(self.word)
        for first in range(k + 1):
            alive = [self.size(space, first + 1) for space in range(first, k + 1)] + [0]
            for step in range(k + 1 - first):
                if ended := alive[step] - alive[step + 1]:
                    bars[first, first + step] = ended
        return bars


def span(places: range) -> slice:
    """As a slice, which arithmetics take without a copy."""
    return slice(places.start, places.stop)
