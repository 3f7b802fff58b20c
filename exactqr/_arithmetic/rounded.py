"""Rank decisions for the arithmetics that round: floats, multiple precision and `Scalars`."""

import math
from abc import abstractmethod
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from exactqr._arithmetic.base import (
    Arithmetic,
    Basis,
    Held,
    Orthogonalized,
    RankDecision,
    basis_width,
    inverse_permutation,
)
from exactqr._kernels.arrays import Array
from exactqr._kernels.binary import log2


class _Cutoff(NamedTuple):
    """log₂ of the input's Frobenius norm, and of the length at or below which a column is zero."""

    scale: float
    floor: float


class Rounded(Arithmetic[Held]):
    """Zero means at most `tol` times the Frobenius norm of the input.

    Sizes travel as base-2 logarithms, which neither overflow nor need the scalar type.
    """

    unit_roundoff: Fraction

    @abstractmethod
    def householder(
        self, A: Held, *, width: int, pivot: bool = False
    ) -> tuple[Held, Held, tuple[int, ...]]:
        """Q with `width` ≥ min(m, n) columns, R with a non-negative diagonal, the column order."""

    @abstractmethod
    def echelon(self, A: Held, floor: float) -> tuple[Held, Held, tuple[int, ...]]:
        """A square Q, an echelon R and its pivots, passing over remainders of at most 2^floor."""

    @abstractmethod
    def log_diagonal(self, R: Held) -> Array:
        """log₂ of each diagonal entry's magnitude, roughly."""

    def echelon_qr(
        self, A: Held, basis: Basis, pivot: bool, against: Held, label: str
    ) -> Orthogonalized[Held]:
        return self._decide(A, basis, pivot, against, label)[0]

    def factor_whole(
        self, A: Held, *, basis: Basis, pivot: bool, label: str = "A"
    ) -> Orthogonalized[Held]:
        decided, undropped = self._decide(A, basis, pivot, A, label)
        if undropped is None or basis == "rank" or self.tol is not None:
            return decided
        # Keep the tidy form only if it is as backward stable, column by column, as Householder's.
        lost = self.log_column_norms(A[:, decided.perm] - decided.Q @ decided.R)
        allowed = math.log2(16 * max(A.shape) / math.sqrt(A.shape[0])) + log2(self.unit_roundoff)
        if np.all(lost <= self.log_column_norms(A[:, decided.perm]) + allowed):
            return decided
        return Orthogonalized(*undropped, tuple(range(decided.rank)))

    def triangularize(self, A: Held, *, basis: Basis = "reduced") -> tuple[Held, Held]:
        return self.householder(A, width=basis_width(basis, A.shape, min(A.shape)))[:2]

    def _decide(
        self, A: Held, basis: Basis, pivot: bool, against: Held, label: str
    ) -> tuple[Orthogonalized[Held], tuple[Held, Held, tuple[int, ...]] | None]:
        """The factors with the rank decided; and the raw ones, if those are different."""
        cutoff = self._cutoff(against)
        steps = min(A.shape)
        width = basis_width(basis, A.shape, steps)
        raw = Q, R, perm = self.householder(A, width=width, pivot=pivot)
        diagonal = unordered = self.log_diagonal(R)
        # An unpivoted diagonal shows full rank only when it is nowhere near the cutoff.
        margin = (max(cutoff.floor, cutoff.scale + log2(self.unit_roundoff)) + cutoff.scale) / 2
        if not pivot and not np.all(diagonal > max(margin, cutoff.floor)):
            Q, R, perm = self.householder(A, width=width, pivot=True)
            diagonal = self.log_diagonal(R)
        small = np.flatnonzero(diagonal <= cutoff.floor)
        rank = int(small[0]) if small.size else steps
        if rank == steps and np.all(unordered > cutoff.floor):
            self._record(label, rank, diagonal, cutoff)
            return Orthogonalized(*raw, tuple(range(rank))), None

        R, pivots = R[:rank, :], tuple(range(rank))
        if not pivot:
            turn, R, pivots = self._in_given_order(R[:, inverse_permutation(perm)], cutoff.floor)
            Q, perm = (Q[:, :rank] @ turn).beside(Q[:, rank:]), raw[2]
        self._record(label, len(pivots), diagonal, cutoff)
        width = basis_width(basis, A.shape, len(pivots))
        R = self.padded(R[: len(pivots), :], width, A.shape[1])
        return Orthogonalized(Q[:, :width], R, perm, pivots), raw

    def _in_given_order(self, rows: Held, floor: float) -> tuple[Held, Held, tuple[int, ...]]:
        """The echelon form of independent rows, by the fast kernel if no column is passed over."""
        Q, R, _ = self.householder(rows, width=rows.shape[0])
        if np.all(self.log_diagonal(R) > floor):
            return Q, R, tuple(range(rows.shape[0]))
        return self.echelon(rows, floor)

    def _cutoff(self, A: Held) -> _Cutoff:
        columns = self.log_column_norms(A)
        scale = float(np.logaddexp2.reduce(2 * columns, initial=-np.inf)) / 2
        if self.tol is not None:
            return _Cutoff(scale, scale + log2(self.tol))
        # Zero rows and columns add no rounding error, so padding must not move the cutoff.
        size = max(
            1, *(np.isfinite(norms).sum() for norms in (columns, self.log_column_norms(A.T)))
        )
        return _Cutoff(scale, scale + math.log2(4 * math.sqrt(size)) + log2(self.unit_roundoff))

    def _record(self, label: str, rank: int, diagonal: Array, cutoff: _Cutoff) -> None:
        def relative(size: float) -> float:
            return 0.0 if size == -math.inf else 2.0 ** min(float(size - cutoff.scale), 1023)

        kept = relative(diagonal[:rank].min()) if rank else None
        dropped = relative(diagonal[rank:].max()) if rank < diagonal.size else None
        self.decisions.append(RankDecision(label, rank, kept, dropped, relative(cutoff.floor)))
