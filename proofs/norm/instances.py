"""The matrices that the claims run on, and the certificate that a Q is one of Algorithm 1."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, cached_property
from random import Random
from typing import Any

import numpy as np

import exactqr as xq
from proofs import rational
from proofs.claim import Family, at_most, equal, require, show
from proofs.floats import Trial, digits
from proofs.rational import Array

L1, LINF = 1, math.inf


class Case:
    """A matrix, and the norm l1 or l∞ to factor it in."""

    def __init__(self, A: Any, order: float, pivot: bool = False) -> None:
        self.A, self.order, self.pivot = rational.rational(A), order, pivot
        self.m = self.A.shape[1]

    def __str__(self) -> str:
        return f"{show(self.A)} in l{self.order}"

    @cached_property
    def found(self) -> Any:
        return xq.norm_qr(self.A, norm=self.order, pivot=self.pivot)

    @cached_property
    def Q(self) -> Array:
        return rational.rational(self.found.Q)

    @cached_property
    def R(self) -> Array:
        return rational.rational(self.found.R)

    @cached_property
    def inverse(self) -> Array:
        return rational.inverse(self.Q)

    @cached_property
    def kappa(self) -> Fraction:
        return self.norm(self.Q) * self.norm(self.inverse)

    def norm(self, M: Array) -> Fraction:
        return rational.norm(M, self.order)


def best_fits(case: Case, Q: Array) -> None:
    """Each column of Q has norm 1, and the earlier ones cannot shorten it.

    exactqr proposes functionals yₖ, and Fractions confirm that each has dual norm at most 1, is 0
    on the earlier columns and 1 on Qₖ. Then |xₖ| = |yₖᵀv| ≤ ‖v‖ for every v = Q₁x₁ + ⋯ + Qₖxₖ.
    """
    Y = rational.rational(case.found.certificate)
    for y, q in zip(Y.T, Q.T, strict=True):
        equal(case.norm(q), 1, "the norm of a column")
        at_most(rational.norm(y, LINF if case.order == L1 else L1), 1, "a dual norm")
    require(np.array_equal(np.tril(Y.T @ Q), rational.eye(Q.shape[1])), "a fit is not the best")


def _square(rounds: int) -> Iterator[Case]:
    random = Random(2021)
    for _ in range(rounds):
        for m in range(1, 6):
            tied = [random.choices((-1, 0, 1), k=m) for _ in range(m)]
            near = rational.draw(random, m, m, m - 1) + rational.draw(random, m, m) / 10**9
            for A in (rational.draw(random, m, m), rational.rational(tied), near):
                if rational.rank(A) == m:
                    yield from (Case(A, order) for order in (L1, LINF))


SQUARE = Family(
    "nonsingular matrices in l1 or l∞",
    _square,
    (1, 10),
    "Of order 1 to 5, each in both norms: random fractions; entries −1, 0, 1, where best fits tie; "
    "and matrices within about 10⁻⁹ of a singular one.",
)


def _any_rank(rounds: int, pivot: bool) -> Iterator[Case]:
    random = Random(21)
    for _ in range(rounds):
        for shape in [(1, 3), (3, 1), (2, 4), (4, 2), (3, 3), (4, 4)]:
            A = rational.draw(random, *shape, random.randint(1, min(*shape, 3)))
            A[:, random.randrange(shape[1])] *= random.randint(0, 1)
            yield from (Case(A, order, pivot) for order in (L1, LINF))
    yield from (Case([[0, 1, 1], [0, 0, 0]], order, pivot) for order in (L1, LINF))


ANY_RANK = Family(
    "matrices of any rank in l1 or l∞",
    lambda rounds: _any_rank(rounds, False),
    (1, 10),
    "Tall, wide and square, up to 4×4, some with a zero column.",
)
PIVOTED = Family(
    "pivoted matrices in l1 or l∞",
    lambda rounds: _any_rank(rounds, True),
    (1, 10),
    "The matrices of any rank, factored with pivoting.",
)


@cache
def _rounded(case: Case) -> Any:
    return xq.norm_qr(case.A, norm=case.order, pivot=case.pivot, over="float64")


def distances_in_floats(case: Case) -> Trial:
    """The rank, and the worst leading entry of a row of R."""
    found = _rounded(case)
    if found.rank != case.found.rank:
        return Trial(False, 0.0)
    leading = [(i, np.flatnonzero(row)[0]) for i, row in enumerate(case.R)]
    return Trial(True, min((digits(found.R[at], case.R[at]) for at in leading), default=None))


def kappa_in_floats(case: Case) -> Trial:
    """The rank, and κ(Q)."""
    found = _rounded(case)
    if found.rank != case.m:
        return Trial(False, 0.0)
    return Trial(True, digits(np.linalg.cond(np.asarray(found.Q), case.order), case.kappa))
