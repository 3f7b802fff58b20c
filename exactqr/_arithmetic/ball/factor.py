"""The QR of a matrix of balls: its columns are chosen first, and then the choice is proved."""

import numpy as np
from flint import arb

from exactqr._arithmetic.ball import enclose
from exactqr._arithmetic.ball.block import BallBlock
from exactqr._arithmetic.ball.enclose import Dependent
from exactqr._arithmetic.base import Basis, NeedsPrecision, Orthogonalized, basis_width
from exactqr._arithmetic.exact import rank as exact_rank
from exactqr._arithmetic.exact.arithmetic import Exact
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.arrays import ZERO, adjoint_matrix, to_matrix
from exactqr._arithmetic.mp.householder import Householder
from exactqr._kernels.arrays import Array, from_flint

#: Two lengths that agree to this many bits are taken to the exact arithmetic as a likely tie.
_TIE_BITS = 40


class BallQR:
    """Encloses the factors that the exact arithmetic gives, or raises `NeedsPrecision`.

    `floor` encloses the length at or below which a remainder counts as zero, if there is one.
    Use it inside `working_precision`.
    """

    def __init__(self, A: BallBlock, floor: arb | None, label: str) -> None:
        self.A, self.floor, self.label = A, floor, label
        # With a floor, the exact rank says nothing about which columns are kept.
        self.exact = A.known() if floor is None else None

    def factors(self, basis: Basis, pivot: bool) -> Orthogonalized[BallBlock]:
        chosen = self._proposed(pivot)
        Q, R = self._enclosed(chosen, basis)
        if pivot or self.floor is not None:
            squares = self._squared_remainders(Q, R, chosen)
            if self.floor is not None:
                self._prove_cut(squares, chosen, pivot)
            if pivot and (order := self._proved_order(squares, chosen)) != chosen:
                chosen = order
                Q, R = self._enclosed(chosen, basis)
        columns = range(self.A.shape[1])
        perm, pivots = tuple(columns), chosen
        if pivot:
            perm = (*chosen, *sorted(set(columns) - set(chosen)))
            pivots = tuple(range(len(chosen)))
        R = R[:, list(perm)]
        for row, start in enumerate(pivots):
            R[row, :start] = ZERO
        return Orthogonalized(self.A.like(Q), self.A.like(R), perm, pivots)

    def rank(self) -> int:
        """Without a floor. Any independent columns prove it, so their order needs no proof."""
        if self.exact is not None:
            return exact_rank.rank(self.exact)
        chosen = self._proposed(pivot=True)
        self._enclosed(chosen, "rank")
        return len(chosen)

    def _proposed(self, pivot: bool) -> tuple[int, ...]:
        """The columns to take. Without a floor they span all others, if they are independent."""
        A = self.A
        if self.floor is not None:
            return tuple(Householder(A.values, A.bits, pivot=pivot, floor=self.floor.mid()).chosen)
        profile = _profile(A.values, self.exact)
        if not pivot:
            return profile
        return tuple(Householder(A.values, A.bits, pivot=True, most=len(profile)).chosen)

    def _enclosed(self, chosen: tuple[int, ...], basis: Basis) -> tuple[Array, Array]:
        """Q from these columns in this order, and QᴴA with zero rows past them."""
        A, rank = self.A, len(chosen)
        width = basis_width(basis, A.shape, rank)
        arrays.require_room(
            f"Enclosing a {A.shape[0]}×{width} factor Q",
            A.bits,
            entries=2 * A.shape[0] * width,
            products=3 * A.shape[0] * width * width,
        )
        units = self._completing_units(chosen, width)
        columns = np.hstack(
            [A.values[:, list(chosen)], arrays.identity(A.shape[0], width)[:, units]]
        )
        try:
            Q, diagonal = enclose.orthonormal(columns, A.bits)
        except Dependent as fault:
            name = (
                f"column {chosen[fault.place]} of {self.label}"
                if fault.place < rank
                else f"the unit vector {units[fault.place - rank]}, which completes the basis of "
                f"{self.label},"
            )
            raise NeedsPrecision(
                f"Cannot prove {name} independent of the columns taken before it",
                curable=self.exact is not None,
            ) from None
        R = arrays.zeros(width, A.shape[1])
        R[:rank] = from_flint(adjoint_matrix(to_matrix(Q[:, :rank])) * to_matrix(A.values))
        R[range(rank), list(chosen)] = diagonal[:rank]
        return Q, R

    def _completing_units(self, chosen: tuple[int, ...], width: int) -> list[int]:
        """The first unit vectors that bring independent columns up to `width`."""
        rows, rank = self.A.shape[0], len(chosen)
        if width == rank:
            return []
        exact = self.exact
        if exact is not None:
            # Positive scales do not change which columns are independent.
            units = Exact().eye(rows, width).to_exact()
            exact = exact[:, chosen].beside(exact.like(exact.left, units.core, units.right))
        candidates = np.hstack([self.A.values[:, list(chosen)], arrays.identity(rows, width)])
        # If the chosen columns are not all in the profile, the enclosure will fail on them first.
        return [c - rank for c in _profile(candidates, exact) if c >= rank][: width - rank]

    def _squared_remainders(self, Q: Array, R: Array, chosen: tuple[int, ...]) -> Array:
        """Row k holds each column's squared distance from the span of the first k chosen."""
        rank = len(chosen)
        last = arrays.zeros(1, R.shape[1])
        if self.floor is not None:
            residual = self.A.values - arrays.product(Q[:, :rank], R[:rank])
            last = arrays.column_squares(residual)[None, :]
        squares = np.cumsum(np.vstack([last, arrays.squares(R[:rank])[::-1]]), axis=0)[::-1]
        squares[range(rank), list(chosen)] = arrays.squares(R[range(rank), list(chosen)])
        return squares

    def _prove_cut(self, squares: Array, chosen: tuple[int, ...], pivot: bool) -> None:
        """The chosen columns are longer than the floor, and the others are not."""
        assert self.floor is not None
        limit, steps = self.floor * self.floor, {column: k for k, column in enumerate(chosen)}
        for column in range(squares.shape[1]):
            if column in steps:
                proved = squares[steps[column], column] > limit
            else:
                step = len(chosen) if pivot else np.searchsorted(chosen, column)
                proved = squares[step, column] <= limit
            if not proved:
                raise NeedsPrecision(
                    f"Cannot tell on which side of tol column {column} of {self.label} lies"
                )

    def _proved_order(self, squares: Array, chosen: tuple[int, ...]) -> tuple[int, ...]:
        """The true pivot order, which is `chosen` unless a tie went the wrong way."""
        waiting = np.ones(squares.shape[1], dtype=bool)
        rivals: set[int] = set()
        last_tie = None
        for step, column in enumerate(chosen):
            waiting[column] = False
            longest = squares[step, column : column + 1]
            for rival in np.flatnonzero(waiting & ~(squares[step] < longest)).tolist():
                gap = longest[0] - squares[step, rival]
                if gap.is_zero() and column < rival:
                    continue
                narrow = gap.rad() < longest[0] * arrays.power_of_two(-_TIE_BITS)
                if self.exact is None or not narrow:
                    raise NeedsPrecision(
                        f"Cannot tell whether column {column} or column {rival} of {self.label} "
                        f"is the longer at pivot step {step}",
                        curable=self.exact is not None,
                    )
                rivals.add(rival)
                last_tie = step
        if last_tie is None:
            return chosen
        # Up to the last tie, every column that is left out here has been proved shorter.
        contest = sorted(rivals.union(chosen[: last_tie + 1]))
        if self._exact_order(contest, last_tie + 1) == chosen[: last_tie + 1]:
            return chosen
        return self._exact_order(list(range(len(waiting))), len(chosen))

    def _exact_order(self, columns: list[int], steps: int) -> tuple[int, ...]:
        assert self.exact is not None
        order = Exact().orthonormal(self.exact[:, columns], pivot=True, most=steps).chosen
        return tuple(columns[place] for place in order[:steps])


def _profile(values: Array, exact: RootMatrix | None) -> tuple[int, ...]:
    if exact is None:
        return generic_profile(arrays.nonzero(values))
    return exact_rank.column_profile(exact)


def generic_profile(nonzero: Array) -> tuple[int, ...]:
    """The first independent columns of a generic matrix with this pattern.

    A column is taken if it can be matched to a row of its own, along with those taken before.
    One that cannot is dependent on them in every matrix in which they are independent, because
    each of the minors that they share is a sum of products with a zero in them.

    >>> generic_profile(np.array([[1, 1, 0, 1], [0, 0, 0, 1]], dtype=bool))
    (0, 3)
    """
    owner = np.full(len(nonzero), -1)
    chosen: list[int] = []
    for column in range(nonzero.shape[1]):
        if len(chosen) < len(nonzero) and _match(nonzero, owner, column):
            chosen.append(column)
    return tuple(chosen)


def _match(nonzero: Array, owner: Array, column: int) -> bool:
    """Give `column` a row, moving the owners of others along a shortest path if need be."""
    # For each row reached: the row that its new owner gives up, or −1 for `column` itself.
    given_up, reached = np.full(len(owner), -1), np.zeros(len(owner), dtype=bool)
    queue = [-1]
    for source in queue:
        fresh = np.flatnonzero(nonzero[:, column if source < 0 else owner[source]] & ~reached)
        given_up[fresh], reached[fresh] = source, True
        free = fresh[owner[fresh] < 0]
        if free.size:
            row = free[0]
            while row >= 0:
                owner[row] = column if given_up[row] < 0 else owner[given_up[row]]
                row = given_up[row]
            return True
        queue.extend(fresh.tolist())
    return False
