"""The two forms of the generalized RQ factorization. Each is the generalized QR in a mirror."""

from collections.abc import Iterator
from dataclasses import dataclass

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._errors import InputError
from exactqr._matrix.compute import publish
from exactqr._matrix.matrix import Matrix
from exactqr._matrix.result import Quantity, Revisitable
from exactqr._problems.gqr.pair import factor_pair
from exactqr._problems.qr.qr import RQ


@dataclass(frozen=True, repr=False)
class GRQ(Revisitable):
    """The form for an n×m A and an n×p B. For n ≤ m, R = [0 R11]; and S = [S11 S12; 0 0].

    R11 and S11 are triangles of order min(n, m) and min(n, p).
    """

    Q: Matrix
    R: Matrix
    U: Matrix
    S: Matrix

    _equation, _shown = "Qᴴ A U = R, Qᴴ B = S", ("Q", "R", "U", "S")

    def __iter__(self) -> Iterator[Matrix]:
        return iter((self.Q, self.R, self.U, self.S))

    @property
    def R11(self) -> Matrix:
        n, m = self.R.shape
        return self.R[max(n - m, 0) :, max(m - n, 0) :]

    @property
    def S11(self) -> Matrix:
        order = min(self.S.shape)
        return self.S[:order, :order]

    @property
    def S12(self) -> Matrix:
        order = min(self.S.shape)
        return self.S[:order, order:]

    @staticmethod
    def _factor(arithmetic: Arithmetic, A: Block, B: Block) -> tuple[Block, Block, Block, Block]:
        Q, S, U, R = factor_pair(arithmetic, B, A, names="BA")[:4]
        return Q, R, U, S

    def quotient_rq(self) -> RQ:
        """The complete RQ of B⁻¹A, for a nonsingular B: B⁻¹A = (S⁻¹R)·Uᴴ.

        >>> from exactqr import grq
        >>> print(grq([[6, 8]], [[2]]).quotient_rq().R)
        [0  5]
        """

        def algorithm(arithmetic: Arithmetic, A: Block, B: Block) -> RQ:
            require_nonsingular(arithmetic, B, "The RQ of B⁻¹A")
            _, R, U, S = self._factor(arithmetic, A, B)
            return _as_rq(arithmetic, arithmetic.solve_upper(S, R), U.H, _ranks(self)[0])

        return self._again(algorithm)

    def _quantities(self) -> Iterator[Quantity]:
        (of_A, of_B), (n, m) = _ranks(self), self.R.shape
        yield Quantity("rank of A", "rank", of_A)
        yield Quantity("rank of B", "rank", of_B)
        yield Quantity("Q", "entries", self.Q[:, :of_B])
        yield Quantity("S", "entries", self.S[:of_B, :])
        yield Quantity("row space of A", "span", self.U[:, m - of_A :])
        if of_A == of_B == n:
            yield Quantity("R", "entries", self.R[:, m - n :])


@dataclass(frozen=True, repr=False)
class LapackGRQ(Revisitable):
    """The form for A and B with equally many columns, which LAPACK's xGGRQF computes."""

    Q: Matrix
    R: Matrix
    Z: Matrix
    T: Matrix

    _equation, _shown = "A = R Q, B = Z T Q", ("Q", "R", "Z", "T")

    def __iter__(self) -> Iterator[Matrix]:
        return iter((self.Q, self.R, self.Z, self.T))

    @staticmethod
    def _factor(arithmetic: Arithmetic, A: Block, B: Block) -> tuple[Block, Block, Block, Block]:
        Q, R, V, S = factor_pair(arithmetic, A.H.flipped(), B.H.flipped())[:4]
        return Q.flipped().H, R.flipped().H, V.flipped(), S.flipped().H

    def quotient_rq(self) -> RQ:
        """The complete RQ of AB⁻¹, for a nonsingular B: AB⁻¹ = (RT⁻¹)·Zᴴ.

        >>> from exactqr import grq
        >>> print(grq([[3, 8]], [[1, 0], [0, 2]], shared="columns").quotient_rq().R)
        [0  5]
        """

        def algorithm(arithmetic: Arithmetic, A: Block, B: Block) -> RQ:
            require_nonsingular(arithmetic, B, "The RQ of AB⁻¹")
            _, R, Z, T = self._factor(arithmetic, A, B)
            return _as_rq(arithmetic, arithmetic.solve_lower(T.H, R.H).H, Z.H, _ranks(self)[0])

        return self._again(algorithm)

    def _quantities(self) -> Iterator[Quantity]:
        (of_A, of_B), n = _ranks(self), len(self.Q)
        yield Quantity("rank of A", "rank", of_A)
        yield Quantity("rank of B", "rank", of_B)
        yield Quantity("Q", "entries", self.Q[n - of_A :, :].H)
        yield Quantity("R", "entries", self.R[:, n - of_A :].H)
        yield Quantity("range of B", "span", self.Z[:, :of_B])
        if of_A == of_B == n:
            yield Quantity("T", "entries", self.T[:n, :])


def require_nonsingular(arithmetic: Arithmetic, B: Block, job: str) -> None:
    rows, columns = B.shape
    rank = arithmetic.rank(B, label="B")
    if not rank == rows == columns:
        raise InputError(
            f"{job} needs a square, nonsingular B, but B is {rows}×{columns} with rank {rank}. "
            "To fit a model with such a B, use glm."
        )


def _ranks(result: Revisitable) -> tuple[int, int]:
    ranks = {decision.label: decision.rank for decision in result.decisions}
    return ranks["A"], ranks["B"]


def _as_rq(arithmetic: Arithmetic, R: Block, Q: Block, rank: int) -> RQ:
    order = tuple(range(R.shape[0]))
    return RQ(
        publish(arithmetic, Q), publish(arithmetic, R), order, rank, tuple(arithmetic.decisions)
    )
