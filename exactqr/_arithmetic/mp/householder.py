"""Blocked Householder QR in floating point of any precision, on Arb's midpoints.

Within a panel the trailing matrix is left alone and stands for A − V·F, as in LAPACK's xLAQPS
(Quintana-Ortí, Sun and Bischof, 1998). One kernel then serves with and without pivoting.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.arrays import ONE, ZERO, adjoint_matrix, to_matrix
from exactqr._arithmetic.precision import working_precision
from exactqr._kernels.arrays import Array, from_flint, objects
from exactqr._progress import track

#: Kernels carry this many bits more than they hand out.
GUARD_BITS = 20
PANEL = 16


class Reflector(NamedTuple):
    """I − v·vᴴ/half_square, which takes x to phase·length·e₁."""

    v: Array
    half_square: arb
    phase: arb | acb
    length: arb


def reflector(x: Array) -> Reflector:
    """For a one-dimensional x. If x is a multiple of e₁ already, v is zero."""
    head = abs(x[0]).mid()
    phase = ONE if head.is_zero() else (x[0] / head).mid()
    tail = arrays.squares(x[1:]).sum(initial=ZERO).mid()
    if tail.is_zero():
        return Reflector(arrays.zeros(1, len(x))[0], ONE, phase, head)
    length = (head * head + tail).sqrt().mid()
    v = x / objects([length])
    v[0] += phase
    return Reflector(arrays.midpoints(v), (1 + head / length).mid(), -phase, length)


def accumulated(panels: list[tuple[int, list[Reflector]]], rows: int, width: int) -> Array:
    """The first `width` columns of a product of reflectors, from panels and their first rows."""
    Q = arrays.identity(rows, width)
    for start, reflectors in track(panels[::-1], "Forming Q"):
        vectors = arrays.zeros(rows - start, len(reflectors))
        for k, each in enumerate(reflectors):
            vectors[k:, k] = each.v
        V = to_matrix(vectors)
        # The panel's product is I − V·T·Vᴴ, where T⁻¹ is the upper half of VᴴV.
        halved = from_flint((adjoint_matrix(V) * V).mid())
        np.fill_diagonal(halved, [each.half_square for each in reflectors])
        T = to_matrix(arrays.upper_inverse(halved))
        corner = to_matrix(Q[start:, start:])
        shares = (T * (adjoint_matrix(V) * corner).mid()).mid()
        Q[start:, start:] = from_flint((corner - V * shares).mid())
    return Q


class Householder:
    """A = Q·R, columnwise backward stable with an error well below 2^−bits.

    Row k of R starts, with a non-negative number, in column `chosen[k]`; columns are not moved.
    With `pivot`, each step takes the longest remainder, and the lowest index among those that
    agree to `bits` bits. With a `floor`, a remainder no longer than that is passed over.
    """

    def __init__(
        self,
        A: Array,
        bits: int,
        *,
        pivot: bool = False,
        floor: arb | None = None,
        most: int | None = None,
    ) -> None:
        rows, columns = A.shape
        self._steps = min(rows, columns, columns if most is None else most)
        arrays.require_room(
            f"The QR of a {rows}×{columns} matrix",
            bits,
            entries=A.size,
            products=A.size * self._steps,
        )
        self._bits, self._pivot, self._floor = bits, pivot, floor
        self._rest, self._waiting = arrays.midpoints(A), np.arange(columns)
        self._panels: list[tuple[int, list[Reflector]]] = []
        self.chosen: list[int] = []
        self.R = arrays.zeros(self._steps, columns)
        with working_precision(bits + GUARD_BITS):
            for step in track(range(self._steps), "Householder QR"):
                while len(self.chosen) == step and self._waiting.size:
                    self._factor_panel()

    def Q(self, width: int) -> Array:
        rows = len(self.chosen) + len(self._rest)
        arrays.require_room(
            f"A {rows}×{width} factor Q",
            self._bits,
            entries=rows * width,
            products=2 * rows * width * len(self.chosen),
        )
        with working_precision(self._bits + GUARD_BITS):
            Q = accumulated(self._panels, rows, width)
            phases = [each.phase for _, reflectors in self._panels for each in reflectors]
            Q[:, : len(phases)] *= objects(phases)
        return Q

    def _factor_panel(self) -> None:
        """Take up to PANEL steps, and leave in `_rest` the rows and columns that remain."""
        start = len(self.chosen)
        panel = _Panel(self._rest, min(PANEL, self._steps - start))
        live = np.ones(len(self._waiting), dtype=bool)
        for place in self._longest_first(panel, live) if self._pivot else range(len(live)):
            k, column = len(panel.reflectors), panel.column(place)
            step, index = reflector(column[k:]), int(self._waiting[place])
            live[place] = False
            self.R[start : start + k, index] = column[:k]
            if self._floor is None or step.length > self._floor:
                panel.push(step)
                self.R[start + k, index] = step.length
                self.chosen.append(index)
                if len(panel.reflectors) == panel.size:
                    break
        taken = len(panel.reflectors)
        updated, self._waiting = panel.columns(live), self._waiting[live]
        self.R[start : start + taken, self._waiting] = updated[:taken]
        self._rest = updated[taken:]
        for k, step in enumerate(panel.reflectors, start):
            self.R[k] = arrays.midpoints(self.R[k] * arrays.conjugate(objects([step.phase])))
            self.R[k, self.chosen[k]] = step.length
        if taken:
            self._panels.append((start, panel.reflectors))

    def _longest_first(self, panel: "_Panel", live: Array) -> Iterator[int]:
        """The pivots, for as long as downdating leaves the lengths their digits."""
        squares = arrays.midpoints(arrays.column_squares(self._rest))
        trusted = squares * objects([arrays.power_of_two(4 - GUARD_BITS)])
        tie = (1 - arrays.power_of_two(-self._bits)).mid()
        while live.any():
            longest = (squares[live].max() * tie).mid()
            if (trusted[live] > longest).any():
                return
            count = len(panel.reflectors)
            yield int(np.flatnonzero(live & (squares >= longest))[0])
            if len(panel.reflectors) > count:
                squares = arrays.midpoints(squares - arrays.squares(panel.row(count)))


class _Panel:
    """A − V·F: the matrix A after the reflectors so far, of which there are at most `size`."""

    def __init__(self, A: Array, size: int) -> None:
        self.A, self.size = A, size
        self.reflectors: list[Reflector] = []
        self._matrix = to_matrix(A)
        self._V, self._F = arrays.zeros(len(A), size), arrays.zeros(size, A.shape[1])
        self._flint_V, self._flint_F = to_matrix(self._V[:, :0]), to_matrix(self._F[:0])

    def push(self, step: Reflector) -> None:
        k = len(self.reflectors)
        self._V[k:, k] = step.v
        dual = adjoint_matrix(to_matrix(self._V[:, k : k + 1]))
        shares = dual * self._matrix - (dual * self._flint_V).mid() * self._flint_F
        self._F[k] = (shares / step.half_square).mid().entries()
        self._flint_V, self._flint_F = to_matrix(self._V[:, : k + 1]), to_matrix(self._F[: k + 1])
        self.reflectors.append(step)

    def columns(self, which: Array | slice | list[int]) -> Array:
        change = self._flint_V * to_matrix(self._F[: len(self.reflectors), which])
        return from_flint((to_matrix(self.A[:, which]) - change).mid())

    def column(self, place: int) -> Array:
        return self.columns([place])[:, 0]

    def row(self, place: int) -> Array:
        change = to_matrix(self._V[[place], : len(self.reflectors)]) * self._flint_F
        return from_flint((to_matrix(self.A[[place]]) - change).mid())[0]
