"""Householder QR for rows and columns of very different sizes, on any rounding kernel."""

import math
from abc import abstractmethod
from fractions import Fraction

import numpy as np

from exactqr._arithmetic.base import Arithmetic, Held, Orthogonalized, inverse_permutation
from exactqr._arithmetic.equilibrate import is_even, to_unit
from exactqr._kernels.arrays import Array
from exactqr._kernels.binary import log2


class GradedQR(Arithmetic[Held]):
    """The kernels of an arithmetic that rounds, and the two repairs that graded matrices need.

    Householder's errors are small beside each column. `row_pivoted` makes them small beside each
    row too, and `truncated` keeps those of a large column from passing for a small one.
    Sizes travel as base-2 logarithms, which neither overflow nor need the scalar type.
    """

    unit_roundoff: Fraction

    @abstractmethod
    def householder(
        self, A: Held, *, width: int, pivot: bool = False
    ) -> tuple[Held, Held, tuple[int, ...]]:
        """Q with `width` ≥ min(m, n) columns, R with a non-negative diagonal, the column order."""

    @abstractmethod
    def log_entries(self, A: Held) -> Array:
        """log₂ of each entry's magnitude, roughly."""

    @abstractmethod
    def log_diagonal(self, R: Held) -> Array:
        """The diagonal of `log_entries`."""

    @abstractmethod
    def ldexp(self, A: Held, shifts: Array) -> Held:
        """Each entry times 2^shift, for whole numbers that broadcast to A. −inf makes it zero."""

    def zeroed(self, A: Held, where: Array) -> Held:
        return self.ldexp(A, np.where(where, -np.inf, 0)) if where.any() else A

    def has_graded_rows(self, A: Held) -> bool:
        """Whether the rows differ much in size, as they are or once the columns are even."""
        if min(A.shape) == 0 or A.shape[0] == 1:
            return False
        if not is_even(self.log_column_norms(A.T)):
            return True
        columns = self.log_column_norms(A)
        return not is_even(columns) and not is_even(
            self.log_column_norms(self.ldexp(A, to_unit(columns)).T)
        )

    def row_pivoted(
        self, A: Held, *, width: int, pivot: bool = False
    ) -> tuple[Held, Held, tuple[int, ...]]:
        """`householder`, with each reflection aimed at a row where its column is large.

        With column pivoting, that is backward stable row by row (Powell and Reid, 1969; Cox and
        Higham, 1998). The kernels cannot swap rows as they go, so the order is found beforehand.
        """
        if not self.has_graded_rows(A):
            return self.householder(A, width=width, pivot=pivot)
        rows = np.argsort(-self.log_column_norms(A.T), kind="stable")
        steps = min(A.shape)
        columns = (
            self.householder(A[rows, :], width=steps, pivot=True)[2] if pivot else range(steps)
        )
        # Sorting is not enough where a large row has zeros.
        rows = rows[self._partial_pivots(A[rows, columns[:steps]])]
        # Sums over sorted rows lose more, and only the rows that hold the diagonal matter.
        rows[steps:].sort()
        if pivot:
            Q, R, perm = self.householder(A[rows, :], width=width, pivot=True)
        else:
            # A small column times a small part of a reflector could underflow.
            to_even = to_unit(self.log_column_norms(A))
            Q, R, perm = self.householder(self.ldexp(A[rows, :], to_even), width=width)
            R = self.ldexp(R, -to_even)
        return Q[np.argsort(rows), :], R, perm

    def _partial_pivots(self, A: Held) -> Array:
        """The order in which Gaussian elimination takes the rows. Machine floats can tell that."""
        from scipy.linalg import get_lapack_funcs

        array = self.ldexp(A, to_unit(self.log_column_norms(A))).to_numpy()
        order = np.arange(len(array))
        for step, row in enumerate(get_lapack_funcs("getrf", (array,))(array)[1]):
            order[step], order[row] = order[row], order[step]
        return order

    def truncated(
        self,
        A: Held,
        rank: int,
        *,
        width: int,
        sizes: Array | None = None,
        equilibrated: Held | None = None,
    ) -> Orthogonalized[Held]:
        """The pivoted QR of a matrix of known rank, with `rank` rows in R; fewer in a close call.

        Once a column lies in the span of the pivots so far, the rest of it is set to zero, as in
        Hough and Vavasis (1997). Its rounding errors would otherwise outweigh smaller columns.
        They are errors beside `sizes`, by default the columns' norms. If the rows are graded too,
        A has `rank` of them, and `equilibrated` is a matrix with the same dependent columns.
        """
        measured = A if equilibrated is None else equilibrated
        to_even = to_unit(self.log_column_norms(measured) if sizes is None else sizes)
        U, S, order = self.householder(
            self.ldexp(measured, to_even), width=max(width, min(measured.shape)), pivot=True
        )
        if rank < A.shape[0]:
            # The largest columns may be a poor basis, so the range is that of the best ones.
            A = U[:, :rank].H @ A
        else:
            U = self.eye(rank)
        noise = math.log2(16 * max(1, measured.shape[0] * rank)) / 2 + log2(self.unit_roundoff)
        # Magnified errors can be told from true remainders only well below the least true one.
        gap = self.log_diagonal(S)[:rank].min(initial=0) - noise
        ceiling = noise + min(gap / 2, -log2(self.unit_roundoff) / 4)
        S = S[:rank, inverse_permutation(order)]

        Q, R, perm = self.row_pivoted(A, width=rank, pivot=True)
        good = 0
        while good < rank:
            T = (
                self.ldexp(R, to_even[list(perm)])
                if equilibrated is None
                else self.householder(S[:, perm], width=rank)[1]
            )
            remainders = np.logaddexp2.accumulate(2 * self.log_entries(T)[::-1], axis=0)[::-1] / 2
            good = leading((remainders.diagonal() > noise) & np.isfinite(self.log_diagonal(R)))
            good = self._first_magnified(T[:good, :good], noise, ceiling)
            negligible = remainders <= noise
            if good < rank:
                # Remainders after a false pivot say nothing.
                negligible[good:] = remainders[good] <= max(noise, remainders[good, good])
            R = self.zeroed(R, negligible)
            corner = R[good:, good:]
            if not np.isfinite(self.log_column_norms(corner)).any():
                break
            turn, corner, order = self.row_pivoted(corner, width=rank - good, pivot=True)
            places = (*range(good), *(good + j for j in order))
            Q = Q[:, :good].beside(Q[:, good:] @ turn)
            R = R[:good, places].above(self.zeros(rank - good, good).beside(corner))
            perm = tuple(perm[j] for j in places)
        return Orthogonalized(turned(U, Q), R[:good, :], perm, tuple(range(good)))

    def _first_magnified(self, T: Held, noise: float, ceiling: float) -> int:
        """The first pivot of a triangle that errors in the columns before it explain, if any."""
        diagonal = self.log_diagonal(T)
        for k in np.flatnonzero(diagonal < ceiling).tolist():
            coefficients = self.solve_upper(T[:k, :k], T[:k, k : k + 1])
            if diagonal[k] <= noise + self.log_column_norms(coefficients)[0]:
                return k
        return len(diagonal)

    def row_space(self, A: Held, rank: int, sizes: Array | None = None) -> tuple[Held, Held]:
        """A = Q R from `truncated`, with orthonormal columns in Q and R in the order of A."""
        Q, R, perm, _ = self.truncated(A, rank, width=min(A.shape), sizes=sizes)
        return Q[:, : R.shape[0]], R[:, inverse_permutation(perm)]


def turned(Q: Held, turn: Held) -> Held:
    """Q with its leading columns multiplied by a square matrix."""
    order = turn.shape[0]
    return (Q[:, :order] @ turn).beside(Q[:, order:])


def leading(holds: Array) -> int:
    """How many of these are true before the first that is not."""
    return len(holds) if holds.all() else int(holds.argmin())
