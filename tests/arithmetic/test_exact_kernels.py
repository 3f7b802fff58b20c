"""Each fast exact kernel against the plain one, or against FLINT."""

import math
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from flint import fmpz, fmpz_mat
from hypothesis import given, strategies as st

import exactqr as xq
from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.exact import kernels, rank
from exactqr._arithmetic.exact.gram_schmidt import gram_schmidt
from exactqr._arithmetic.exact.pivoting import pivoted
from exactqr._arithmetic.exact.rational import Exact
from exactqr._kernels import residues
from exactqr._kernels.arrays import objects
from tests.support import of_rank, small_matrices


@pytest.fixture(autouse=True, scope="module")
def primes_even_for_little_work():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels, "SMALL_WORK", 0)
        yield


def exact(data):
    return xq.matrix(data)._block.to_exact()


def hilbert(order):
    return [[Fraction(1, i + j + 1) for j in range(order)] for i in range(order)]


def assert_as_plain(A, found, pivot=False):
    plain = gram_schmidt(A, pivot=pivot)
    assert found.chosen == plain.chosen
    assert found.Q.equals(plain.Q)
    assert found.R is None or found.R.equals(plain.Q.H @ A)


rng = np.random.default_rng(0)
LARGE = {
    "square": rng.integers(-99, 100, (26, 26)),
    "complex": of_rank(27, 23, 23, complex_=True),
    "wide": rng.integers(-9, 10, (22, 31)),
    "deficient": of_rank(30, 28, 22),
    "complex deficient": of_rank(26, 27, 21, complex_=True),
    "repeated columns": np.repeat(rng.integers(-9, 10, (28, 22)), 2, axis=1),
    "doubles": rng.standard_normal((23, 22)),
    "graded": rng.integers(1, 9, (22, 22)) * 2.0 ** (-90 * np.arange(22) + 900),
    "hilbert": hilbert(24),
    "ties": np.eye(25) + np.eye(25, k=1),
}


@pytest.mark.parametrize("name", LARGE)
@pytest.mark.parametrize("pivot", [False, True])
def test_large_matrices(name, pivot):
    A = exact(LARGE[name])
    assert_as_plain(
        A, pivoted(A, kernels.by_elimination) if pivot else kernels.by_elimination(A), pivot
    )


@given(small_matrices().filter(np.size), st.booleans(), st.booleans())
def test_small_matrices_by_primes(data, pivot, weighted):
    A = exact(data)
    if weighted:
        A = exact(np.diag(np.arange(1.0, len(data) + 1) / 8)).T @ A
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels, "SMALL_RANK", 0)
        found = pivoted(A, kernels.by_elimination) if pivot else kernels.by_elimination(A)
    assert_as_plain(A, found, pivot)


def test_a_prime_that_divides_a_minor_is_dropped():
    data = np.triu(rng.integers(1, 9, (22, 22)))
    np.fill_diagonal(data, list(islice(residues.primes(23), 22)))
    A = exact(data)
    assert_as_plain(A, kernels.by_elimination(A))


@pytest.mark.parametrize("count", [1, 5])
def test_a_prime_that_hides_the_rank_is_not_trusted(count):
    hidden = 1
    for bits in (21, 22, 23):
        for prime in islice(residues.primes(bits), count):
            hidden *= prime
    data = of_rank(30, 30, 27).astype(int).astype(object)
    data[3, 29] += hidden
    assert xq.rank(data) == fmpz_mat(data.tolist()).rank() == 28
    # The same prime makes column 1 look like a copy of column 0.
    data[:, 1] = data[:, 0]
    data[5, 1] += hidden
    assert rank.column_profile(exact(data)) == gram_schmidt(exact(data)).chosen


def test_a_long_prime_that_hides_the_rank_of_short_entries_is_not_trusted():
    prime = next(residues.primes(28))
    root = math.isqrt(prime) + 1
    data = np.zeros((32, 32), dtype=int)
    data[:2, :2], data[2:, 2:] = [[root, 1], [root * root - prime, root]], of_rank(30, 30, 27)
    assert rank._lifting_bits(data, 16) == 28
    assert xq.rank(data) == fmpz_mat(data.tolist()).rank() == 29


@pytest.mark.parametrize("size", [1, 2**8 - 1, 2**16 - 1])
def test_rank_of_the_largest_short_entries(size):
    rows = rng.choice([-size, size], (60, 70)) - np.eye(60, 70, dtype=int) * (size > 1)
    data = np.clip(np.vstack([rows, rows[:20]]), -size, size)
    assert xq.rank(data) == fmpz_mat(data.tolist()).rank() == 60


@given(st.lists(st.integers(-(2**200), 2**200), min_size=6, max_size=6), st.integers(0, 36))
def test_a_short_product(values, bits):
    short, integers = rng.integers(-(2**bits), 2**bits, (4, 3)), objects(list(map(fmpz, values)))
    found = residues.short_product(short.astype(float), integers.reshape(3, 2))
    if found is None:
        assert bits > 34
    else:
        assert found.tolist() == (fmpz_mat(short.tolist()) * fmpz_mat(3, 2, values)).tolist()


@pytest.mark.parametrize("scale", [1, 10**12, 10**40])
def test_rank_against_flint(scale):
    for rows, columns, inner in [(40, 30, 26), (30, 45, 29), (30, 30, 1)]:
        left = fmpz_mat((rng.integers(-99, 99, (rows, inner)).astype(object) * scale + 1).tolist())
        A = left * fmpz_mat(rng.integers(-99, 99, (inner, columns)).tolist())
        assert xq.rank(A) == A.rank() == inner


@given(st.lists(st.integers(-(2**300), 2**300), min_size=1, max_size=5))
def test_residues_there_and_back(values):
    moduli = list(islice(residues.primes(23), 14))
    assert all(fmpz(p).is_prime() for p in moduli)
    remainders = residues.Remainders(moduli)
    found = residues.Limbs(objects(list(map(fmpz, values)))).modulo(moduli)
    assert remainders.reconstruct(found).tolist() == values
    assert remainders.one(found[:, 0]) == values[0]


@given(small_matrices())
def test_least_squares_without_factors(data):
    A = exact(data)
    direct, by_factors = Exact().least_squares(A, None), Arithmetic.least_squares(Exact(), A, None)
    assert direct[1] == by_factors[1]
    assert direct[0].equals(by_factors[0])


def test_the_identities_hold_at_a_size_where_the_product_is_split():
    A = rng.integers(-99, 100, (40, 34))
    Q, R = xq.qr(A, mode="complete")
    assert Q @ R == A
    assert Q.H @ Q == np.eye(40)
    A[7, 9] += 1
    assert Q @ R != A
