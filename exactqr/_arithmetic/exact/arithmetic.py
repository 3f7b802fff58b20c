"""Orthogonalizing and solving in the square-root form, over any ring."""

from typing import Any

import numpy as np

from exactqr._arithmetic.base import Arithmetic, Basis, Orthogonalized, RankDecision, basis_width
from exactqr._arithmetic.exact.gram_schmidt import Orthonormal, gram_schmidt
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._kernels.arrays import ComplexParts, filled, objects
from exactqr._limits import require


class RootArithmetic(Arithmetic[RootMatrix]):
    """The factors are unique: Q is completed by Gram–Schmidt on e₁, e₂, … in that order."""

    def orthonormal(
        self, A: RootMatrix, *, pivot: bool = False, floor: Any = None, most: int | None = None
    ) -> Orthonormal:
        """The kernel. See `gram_schmidt`, with which a faster one must agree."""
        return gram_schmidt(A, pivot=pivot, floor=floor, most=most)

    def squared_floor(self, A: RootMatrix) -> Any:
        """The squared length that counts as zero beside the input A; None if only zero does."""
        return None

    def orthogonalize(
        self,
        A: RootMatrix,
        *,
        basis: Basis = "rank",
        pivot: bool = False,
        against: RootMatrix | None = None,
        label: str = "A",
    ) -> Orthogonalized[RootMatrix]:
        columns = A.shape[1]
        floor = self.squared_floor(A if against is None else against)
        Q, chosen, R = self.orthonormal(A, pivot=pivot, floor=floor)
        rank = len(chosen)
        self.decisions.append(RankDecision(label, rank))
        if R is None:
            R = Q.H @ A
        perm, pivots = tuple(range(columns)), chosen
        if pivot:
            perm, pivots = chosen + tuple(sorted(set(perm) - set(chosen))), perm[:rank]
            R = R[:, perm]
        if floor is not None:
            dropped = np.arange(columns) < np.array(pivots, dtype=int)[:, None]
            R = R.like(R.left, R.core.map(lambda p: np.where(dropped, A.ring.zero, p)), R.right)
        width = basis_width(basis, A.shape, rank)
        if width > rank:
            Q = self._completed(self.spanning(A[:, chosen], Q), width)
            zeros = ComplexParts(filled((width - rank, columns), A.ring.zero))
            # These scales keep R's roots matched with those of the new columns of Q.
            R = R.above(R.like(Q.right[rank:], zeros, R.right))
        return Orthogonalized(Q, R, perm, pivots)

    def spanning(self, columns: RootMatrix, Q: RootMatrix) -> RootMatrix:
        """Whichever of these two bases of one flag the kernel extends more cheaply."""
        return Q

    def _completed(self, Q: RootMatrix, width: int) -> RootMatrix:
        ring, rows = Q.ring, Q.shape[0]
        require(
            f"An exact {rows}×{width} basis", memory=100 * rows * width, instead='Use mode="rank"'
        )
        units = filled((rows, width), ring.zero)
        np.fill_diagonal(units, ring.one)
        candidates = Q.beside(Q.like(Q.left, ComplexParts(units), objects([ring.unit] * width)))
        return self.completion(Q, candidates, width)

    def completion(self, Q: RootMatrix, candidates: RootMatrix, width: int) -> RootMatrix:
        """The first `width` orthonormal vectors of `candidates`, which start with Q."""
        return self.orthonormal(candidates, most=width).Q

    def solve_upper(self, R: RootMatrix, B: RootMatrix) -> RootMatrix:
        return R.solve(B)
