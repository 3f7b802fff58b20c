"""The part of the generalized QR that `lse` and `glm` need, at any rank.

Both problems rest on a pair F, G with equally many rows: A, B for `glm`, and Bᴴ, Aᴴ for `lse`.
With P = I − FF⁺, both are solved by two operators, which `lse` applies as adjoints:

    outer = (PG)⁺            inner = F⁺(I − G·outer)
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from exactqr._arithmetic.base import Arithmetic, RankDecision
from exactqr._arithmetic.block import Block
from exactqr._solve.scale import (
    Scaling,
    equilibration,
    log_norm,
    normalized,
    scale_matters,
    yardstick,
)


class Labels(NamedTuple):
    """What the caller's rank decisions call F and [F G]."""

    first: str
    joint: str


@dataclass(frozen=True)
class Range:
    """F = Q1·R, where row i of R starts in column pivots[i], and Q2 is orthogonal to F."""

    work: Arithmetic
    Q1: Block
    Q2: Block
    R: Block
    pivots: tuple[int, ...]

    @classmethod
    def cut(cls, work: Arithmetic, Q: Block, R: Block, pivots: tuple[int, ...]) -> Range:
        q = len(pivots)
        return cls(work, Q[:, :q], Q[:, q:], R[:q, :], pivots)

    @property
    def independent(self) -> bool:
        return len(self.pivots) == self.R.shape[1]

    @cached_property
    def _rows(self) -> tuple[Block, Block]:
        return self.work.triangularize(self.R.H)

    def null_space(self) -> Block:
        if self.independent:
            return self.work.zeros(self.R.shape[1], 0)
        return self.work.triangularize(self.R.H, basis="complete")[0][:, len(self.pivots) :]

    def null_part(self, C: Block) -> Block:
        """(I − F⁺F)C"""
        W = self._rows[0]
        return C - W @ (W.H @ C)

    def pinv(self, C: Block) -> Block:
        """F⁺C"""
        if self.independent:
            return self.work.solve_upper(self.R, self.Q1.H @ C)
        W, T = self._rows
        return W @ self.work.solve_lower(T.H, self.Q1.H @ C)

    def pinv_adjoint(self, C: Block) -> Block:
        """(F⁺)ᴴC"""
        if self.independent:
            return self.Q1 @ self.work.solve_lower(self.R.H, C)
        W, T = self._rows
        return self.Q1 @ self.work.solve_upper(T, W.H @ C)


@dataclass(frozen=True)
class Reduction:
    """Q2ᴴG = TᴴVᴴ with T nonsingular, and `outside` spans what is orthogonal to both F and G.

    V has only as many columns as T, so a tall `lse` forms no square factor of its own height.
    `evened` is the range of F·D, on which ranks were decided: a column's units do not matter.
    """

    work: Arithmetic
    G: Block
    evened: Range
    scaling: Scaling | None
    V: Block
    T: Block
    outside: Block

    @cached_property
    def F(self) -> Range:
        if self.scaling is None:
            return self.evened
        return dataclasses.replace(self.evened, R=self.evened.R @ self.scaling.inverse)

    @property
    def full_rank(self) -> bool:
        """Whether F has independent columns, and [F G] independent rows."""
        return self.evened.independent and not self.outside.shape[1]

    def scaled(self, C: Block) -> Block:
        """D·C"""
        return C if self.scaling is None else self.scaling.D @ C

    def outer(self, C: Block) -> Block:
        return self.V @ self.work.solve_lower(self.T.H, self.evened.Q2.H @ C)

    def outer_adjoint(self, C: Block) -> Block:
        return self.evened.Q2 @ self.work.solve_upper(self.T, self.V.H @ C)

    def inner(self, C: Block) -> Block:
        return self.F.pinv(C - self.G @ self.outer(C))

    def inner_adjoint(self, C: Block) -> Block:
        Y = self.F.pinv_adjoint(C)
        return Y - self.outer_adjoint(self.G.H @ Y)


def reduce_pair(work: Arithmetic, F: Block, G: Block, labels: Labels) -> Reduction:
    """Decide the ranks of F and of [F G], and factor what they leave."""
    n, start = F.shape[0], len(work.decisions)
    scaling = equilibration(work, F)
    F = F if scaling is None else F @ scaling.D
    Q, R, _, pivots = work.orthogonalize(F, basis="complete", label=labels.first)
    first = Range.cut(work, Q, R, pivots)
    if n <= len(pivots) + G.shape[1]:
        rest = work.orthogonalize(
            G.H @ first.Q2, against=_noise_scale(work, first, F, G), label=labels.joint
        )
        if len(pivots) + rest.rank == n:
            work.decisions[-1] = dataclasses.replace(work.decisions[-1], rank=n)
            return Reduction(work, G, first, scaling, rest.Q, rest.R, work.zeros(n, 0))

    # The rank of [F G] itself is not blurred by the condition of F. Within its range, it is full.
    del work.decisions[start:]
    both = normalized(work, F).beside(normalized(work, G))
    joint = work.row_compression(both, basis="complete", label=labels.joint)
    inside, outside = joint.Q[:, : joint.rank], joint.Q[:, joint.rank :]
    Q, R, _, pivots = work.orthogonalize(
        inside.H @ F, basis="complete", against=F, label=labels.first
    )
    work.decisions[start:] = reversed(work.decisions[start:])
    first = Range.cut(work, inside @ Q, R, pivots)
    if first.Q2.shape[1] > (most := G.shape[1]):
        # Two close calls went opposite ways, and left more directions than G can reach.
        turned = first.Q2 @ work.triangularize(first.Q2.H @ G, basis="complete")[0]
        first = dataclasses.replace(first, Q2=turned[:, :most])
        outside = turned[:, most:].beside(outside)
        work.decisions[-1] = dataclasses.replace(work.decisions[-1], rank=len(pivots) + most)
    return Reduction(work, G, first, scaling, *work.triangularize(G.H @ first.Q2), outside)


def _noise_scale(work: Arithmetic, first: Range, F: Block, G: Block) -> Block | None:
    """What Q2ᴴG is small beside: an error E in F moves it by Q2ᴴE·F⁺G."""
    if not scale_matters(work):
        return None
    through_F = log_norm(work, F) + log_norm(work, first.pinv(G))
    return yardstick(work, max(G.shape), log_norm(work, G), through_F)


class Saddle(NamedTuple):
    """The y and z of least norm that come nearest to GGᴴy + F z = top and Fᴴy = bottom.

    `pivots` are the independent columns of F, and `joint_rank` is the rank of [F G].
    """

    y: Block
    z: Block
    pivots: tuple[int, ...]
    joint_rank: int


def solve_saddle(
    work: Arithmetic, F: Block, G: Block, right: Callable[[], Block], labels: Labels
) -> Saddle | None:
    """Solve the optimality conditions themselves, for the right-hand side [top; bottom].

    That takes no square root, but squares the condition number: None if digits would be lost.
    """
    if work.solve_if_exact(lambda: (work.eye(1), work.eye(1))) is None:
        return None
    n, m = F.shape
    system = (G @ G.H).beside(F).above(F.H.beside(work.zeros(m, m))), right()
    both = work.solve_if_exact(lambda: system) if n else None
    pivots, joint_rank, start = tuple(range(m)), n, len(work.decisions)
    if both is None:
        # The kernel is that of [F G]ᴴ in y beside that of F in z, so each part has least norm.
        both, rank = work.least_squares(*system)
        pivots = work.orthogonalize(F).pivots
        joint_rank = rank - len(pivots)
    work.decisions[start:] = map(RankDecision, labels, (len(pivots), joint_rank))
    return Saddle(both[:n, :], both[n:, :], pivots, joint_rank)


def complement(work: Arithmetic, M: Block, rank: int) -> Block:
    """An orthonormal basis of what is orthogonal to the columns of M, whose rank is known."""
    if rank == M.shape[0]:
        return work.zeros(rank, 0)
    Q = work.row_compression(M, basis="complete").Q
    work.decisions.pop()
    return Q[:, rank:]
