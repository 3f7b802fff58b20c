"""The tools that the claims trust, against something else again."""

from fractions import Fraction
from itertools import permutations, product
from random import Random

import numpy as np
import pytest
import sympy

import exactqr as xq
from proofs import exact, rational
from proofs.chain.instances import Chain, pieces, words
from proofs.claim import Counterexample
from proofs.norm.instances import L1, LINF, Case, best_fits
from proofs.pair.derivatives import PROBLEMS
from proofs.pair.instances import sign_classes


@pytest.mark.parametrize("seed", range(12))
def test_elimination_against_sympy(seed):
    random = Random(seed)
    M = rational.draw(random, random.randint(1, 5), random.randint(1, 5), random.randint(0, 4))
    assert rational.rank(M) == sympy.Matrix(M).rank()
    assert xq.pinv(M) == rational.pinv(M)
    square = rational.draw(random, 3, 3)
    assert sympy.Matrix(rational.inverse(square)) == sympy.Matrix(square).inv()
    for order in (L1, LINF):
        assert float(rational.norm(M, order)) == pytest.approx(
            np.linalg.norm(M.astype(float), order)
        )


def test_a_singular_matrix_has_no_inverse():
    with pytest.raises(ZeroDivisionError):
        rational.inverse(rational.rational([[1, 2], [2, 4]]))
    with pytest.raises(Counterexample):
        exact.inverse(xq.matrix([[1, 2], [2, 4]]))


def test_roots_and_balls_err_on_the_safe_side():
    root = rational.root_below(Fraction(2, 3))
    assert root**2 < Fraction(2, 3) < (root + Fraction(1, 10**30)) ** 2
    low, high = exact.ends(xq.singular_values([[1, 1]])[0])
    assert low**2 < 2 < high**2


@pytest.mark.parametrize("below", range(-3, 4))
def test_upper_looks_at_exactly_the_entries_below_its_line(below):
    for i, j in product(range(3), range(4)):
        M = xq.matrix(np.outer(np.eye(3)[i], np.eye(4)[j]))
        if i - j > below:
            with pytest.raises(Counterexample):
                exact.upper(M, "M", below)
        else:
            exact.upper(M, "M", below)


def test_a_piece_counts_in_the_block_where_it_starts():
    for piece in (piece for word in words(4) for piece in pieces(word)):
        assert piece.r == {i: piece.start == i - 1 and piece.end == piece.k for i in piece.r}


def test_pieces_settle_only_ranks_that_follow_the_links():
    assert all(piece.r[1] == piece.rank(1, 2, "P") for piece in pieces("LU"))
    chain = Chain("LU", [[1, 0]], [[1], [1]])
    assert (chain.r[1], chain.rank(1, 2, "P")) == (0, 1)


@pytest.mark.parametrize(("rows", "width"), [(2, 3), (3, 2)])
def test_sign_classes_reach_every_pattern_once(rows, width):
    orbits = [
        {
            tuple((np.array(columns)[:, order] * left * np.array(right)[:, None]).flat)
            for order in permutations(range(rows))
            for left in product((1, -1), repeat=rows)
            for right in product((1, -1), repeat=width)
        }
        for columns in sign_classes(rows, width)
    ]
    assert sum(map(len, orbits)) == len(set().union(*orbits)) == 3 ** (rows * width)


def test_a_fit_that_is_not_the_best_has_no_certificate():
    with pytest.raises(Counterexample, match="not the best"):
        best_fits(Case(np.eye(2), L1), rational.rational([[1, "1/2"], [0, "1/2"]]))


def test_derivatives_against_difference_quotients():
    problem, random, step = PROBLEMS.instances()[6], Random(1), Fraction(1, 10**30)
    inputs = problem.A, problem.B, problem.b, problem.data, problem.d
    rates = E, F, e, of_data, f = [rational.draw(random, *M.shape) for M in inputs]
    A, B, b, data, d = (M + step * rate for M, rate in zip(inputs, rates, strict=True))
    glm = xq.glm(A, B, b)
    moved = glm.x, glm.u, glm.multipliers, xq.lse(B.T, data, A.T, d).x
    claimed = *problem.glm_rates(E, F, e), problem.lse_rate(F.T, of_data, E.T, f)
    for after, before, rate in zip(moved, [*problem.glm, problem.lse[2]], claimed, strict=True):
        assert (
            abs((rational.rational(after) - before) / step - rate).max() < 1e-20 < abs(rate).max()
        )
