"""The entries of a symbolic matrix one by one, in lowest terms."""

from typing import Any, NamedTuple

from exactqr._arithmetic.symbolic.element import Element
from exactqr._arithmetic.symbolic.ring import Root, SymbolicRing
from exactqr._arithmetic.symbolic.tower import Polynomial
from exactqr._kernels.arrays import Array, ComplexParts


class Entry(NamedTuple):
    """(parts[0] + i·parts[1])·√number·∏√radicand, with the radicands of a `Root`."""

    parts: list[Element]
    number: Polynomial
    radicands: list[tuple[Polynomial, int]]

    def polynomials(self) -> list[Polynomial]:
        quotients = [p for part in self.parts for p in (part.top, part.bottom)]
        return [*quotients, self.number, *(base for base, _ in self.radicands)]


class Entries:
    """Takes the root of each row's and each column's scale once."""

    def __init__(self, ring: SymbolicRing, left: Array, core: ComplexParts, right: Array) -> None:
        self.ring = ring
        self.core = core
        self._scales = left, right
        self._roots: dict[tuple[int, int], Root] = {}

    def _root(self, side: int, index: int) -> Root:
        if (side, index) not in self._roots:
            self._roots[side, index] = self.ring.root(self._scales[side][index])
        return self._roots[side, index]

    def at(self, row: int, column: int) -> Entry:
        field = self.ring.field
        parts = [part[row, column] for part in self.core.parts]
        if not any(parts):
            return Entry(parts, field.tower.one, [])
        first, second = self._root(0, row), self._root(1, column)
        outside = first.outside * second.outside
        radicands: list[tuple[Polynomial, int]] = []
        for base, power in first.radicands + second.radicands:
            if (base, power) in radicands:
                radicands.remove((base, power))
                outside *= Element(field, base) ** power
            else:
                radicands.append((base, power))
        number = field.tower.times(first.number, second.number)
        if (root := self.ring.number_root(number)) is not None:
            outside, number = outside * Element(field, root), field.tower.one
        return Entry([part * outside for part in parts], number, radicands)

    def all(self) -> list[Entry]:
        rows, columns = self.core.shape
        return [self.at(i, j) for i in range(rows) for j in range(columns)]

    def symbols(self) -> list[Any]:
        """Those on which an entry depends."""
        field = self.ring.field
        if not field.varying:
            return []
        polynomials = (p for entry in self.all() for p in entry.polynomials())
        places = {place for p in polynomials for place in field.tower.variables(p)}
        used = {x for place in places for x in field.generators[place].free_symbols}
        return [x for x in field.symbols if x in used]
