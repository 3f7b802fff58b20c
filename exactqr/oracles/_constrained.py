"""Oracles for constrained least squares and for its dual, the Gauss–Markov model."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from exactqr._arithmetic.base import RankDecision
from exactqr._arithmetic.exact.rank import column_profile
from exactqr._arithmetic.split import Array
from exactqr._solve import glm as model
from exactqr._solve.lse import LSE
from exactqr._solve.lstsq import lstsq
from exactqr.oracles._draws import Draws
from exactqr.oracles._oracle import (
    Built,
    Oracle,
    generate,
    origin,
    rank_up_to,
    residual_size,
    whole,
)
from exactqr.oracles._parts import (
    Budget,
    Mixer,
    adjoint,
    combination,
    exactly,
    inverse,
    mixer,
    norm,
    padded,
    product,
    proportion,
    squares,
    trapezoid,
)


class _Pair(NamedTuple):
    """F = P [0 T] Wᴴ and G = C M Wᴴ, where M is a trapezoid of k rows above one more row.

    That last row is the first row of [0 T], so a residual along it has a known multiplier.
    """

    P: Mixer
    T: Array
    C: Mixer
    M: Array
    W: Mixer
    k: int

    @property
    def F(self) -> Array:
        rank = len(self.T)
        return product(self.P[:rank], self.T, adjoint(self.W[self.k : self.k + rank]))

    @property
    def G(self) -> Array:
        return product(self.C.C, self.M, adjoint(self.W[: self.M.shape[1]]))

    def cond(self) -> float:
        """The larger of the pair's two condition numbers."""
        k, undo = self.k, inverse(self.T)
        first = inverse(self.M[:k, :k])
        second = np.vstack([inverse(self.M[:k, :k], self.M[:k, k:]) @ undo, undo])
        return max(norm(self.M) * norm(first), norm(self.T) * norm(second), 1.0)


def _pair(
    draws: Draws, budget: Budget, cond: Fraction, sizes: tuple[int, int, int], rank: int, k: int
) -> _Pair:
    """For F of this rank, G of rank k on the kernel of F, and (rows of G, columns, rows of F)."""
    m, n, p = sizes
    width = min(m, k + 1)
    C, W, P = (mixer(draws, *shape, budget.extra_layers) for shape in ((m, width), (n, n), (p, p)))
    T = trapezoid(draws, rank, rank, cond, budget, n)
    M = padded(trapezoid(draws, k, k + rank, cond, budget, n), width, k + rank)
    if width > k and rank:
        M[k, k:] = T[0]
    return _Pair(P, T, C, M, W, k)


def lse(
    m: int,
    n: int,
    p: int,
    *,
    rank: int | None = None,
    joint_rank: int | None = None,
    cond: Any = None,
    residual: Any = None,
    dtype: Any = "float64",
    seed: int = 0,
) -> Oracle:
    """(A, b, B, d) for an m×n A and p consistent constraints of this `rank`.

    `joint_rank` is the rank of [A; B], `cond` the larger of κ_B(A) and κ_A(B), and `residual`
    is ‖b − A x‖/‖A x‖.

    >>> import exactqr as xq
    >>> oracle = lse(6, 4, 3, rank=2, cond=1e4)
    >>> xq.lse(*oracle.inputs).x == oracle.expected.x, len(oracle.expected.redundant)
    (True, 1)
    """
    m, n, p = whole(m, "m"), whole(n, "n"), whole(p, "p")
    r = rank_up_to(min(p, n), rank)
    k = rank_up_to(min(n, r + m), joint_rank, "joint_rank", least=r) - r
    wanted = residual_size(residual, m > k, "the free unknowns can match every row of A")

    def construct(draws: Draws, budget: Budget, cond: Fraction) -> Built:
        P, T, C, M, W, _ = pair = _pair(draws, budget, cond, (m, n, p), r, k)
        z = draws.up_to(3, k + r)
        fit, misfit = product(C.C, M, z), C[k:].sum(axis=1)
        s, t = proportion(fit, misfit, wanted)

        def expected(inputs: tuple[Array, ...]) -> LSE:
            independent = column_profile(exactly(adjoint(P[:r]))._block.to_exact())
            pull = np.eye(r, 1)[:, 0] * float(t > 0)
            return LSE(
                x=W.dual(s * z),
                residual=exactly(t * misfit),
                _residual_norm=exactly(np.array([float(t)]), squares(misfit).sum() or 1),
                multipliers=exactly(P[:r] @ pull, Fraction((t or 1) * C.square, P.square) ** 2),
                unique=k + r == n,
                redundant=tuple(sorted(set(range(p)) - set(independent))),
                free=W.unitary(slice(k + r, None)),
                **origin(inputs),
            )

        b, d = combination(s, fit, t, misfit), product(P[:r], T, s * z[k:])
        return Built((pair.G, b, pair.F, d), pair.cond, expected)

    return generate("lse", construct, cond=cond, dtype=dtype, seed=seed)


def glm(
    n: int,
    m: int,
    p: int,
    *,
    rank: int | None = None,
    joint_rank: int | None = None,
    cond: Any = None,
    residual: Any = None,
    dtype: Any = "float64",
    seed: int = 0,
) -> Oracle:
    """(A, B, b) for an n×m A of this `rank`, an n×p B, and a b within their reach.

    `joint_rank` is the rank of [A B], `cond` the larger of κ_B(A) and κ_A(B), and `residual`
    is ‖B u‖/‖A x‖.

    >>> import exactqr as xq
    >>> oracle = glm(5, 2, 4, cond=1e4)
    >>> xq.glm(*oracle.inputs).u == oracle.expected.u
    True
    """
    n, m, p = whole(n, "n"), whole(m, "m"), whole(p, "p")
    r = rank_up_to(min(m, n), rank)
    k = rank_up_to(min(n, r + p), joint_rank, "joint_rank", least=r) - r
    wanted = residual_size(residual, k > 0, "B reaches nothing that A does not")

    def construct(draws: Draws, budget: Budget, cond: Fraction) -> Built:
        P, T, C, M, W, _ = pair = _pair(draws, budget, cond, (p, n, m), r, k)
        z, v = draws.up_to(3, r), draws.up_to(3, k)
        fit = product(W[k : k + r], adjoint(T), z)
        misfit = product(W[: k + r], adjoint(M[:k]), v)
        s, t = proportion(fit, misfit, wanted)

        def expected(inputs: tuple[Array, ...]) -> model.GLM:
            ranks = tuple(map(RankDecision, model.LABELS, (r, r + k)))
            to_multipliers = exactly(W[:k], Fraction(1, C.square * W.square) ** 2)
            return model.GLM(
                x=P.dual(s * z),
                u=C.dual(t * v),
                multipliers=to_multipliers @ lstsq(M[:k, :k], t * v).x,
                unique=r == m,
                free=P.unitary(slice(r, None)),
                **origin(inputs, ranks),
            )

        b = combination(s, fit, t, misfit)
        return Built((adjoint(pair.F), adjoint(pair.G), b), pair.cond, expected)

    return generate("glm", construct, cond=cond, dtype=dtype, seed=seed)
