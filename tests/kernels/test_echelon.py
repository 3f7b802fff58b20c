"""Echelon forms, kernels and determinants against SymPy."""

import numpy as np
import pytest
import sympy
from flint import fmpz
from scipy.linalg import hadamard
from sympy.polys.matrices import DomainMatrix

from exactqr._kernels.arrays import ComplexParts, each, to_flint
from exactqr._kernels.determinant import determinant
from exactqr._kernels.echelon import echelon, integer_kernel, modulo
from exactqr._kernels.residues import WORD_BITS, primes

SHAPES = [(0, 3, 0), (3, 0, 0), (3, 3, 0), (4, 4, 4), (3, 7, 3), (7, 5, 2), (6, 8, 4)]


def sparse(rows, columns, inner, seed=0):
    rng = np.random.default_rng(seed)
    right = rng.integers(-9, 10, (inner, columns)) * (rng.random((inner, columns)) < 0.5)
    return rng.integers(-9, 10, (rows, inner)) @ right


def parts(*arrays):
    return ComplexParts(*(each(fmpz, array) for array in arrays))


def to_sympy(M):
    re, im = (sympy.Matrix(*M.shape, list(map(int, p.flat))) for p in M.as_complex().parts)
    return re + sympy.I * im


@pytest.mark.parametrize("shape", SHAPES)
def test_pivots_and_kernel(shape):
    M = parts(sparse(*shape))
    expected = list(to_sympy(M).rref()[1])
    basis, pivots = integer_kernel(M.re)
    assert echelon(to_flint(M.re)).pivots == pivots.tolist() == expected
    N = to_sympy(ComplexParts(basis))
    assert (to_sympy(M) * N).is_zero_matrix and N.rank() == N.cols == shape[1] - len(expected)


@pytest.mark.parametrize("prime", [2, 5, 13])
def test_pivots_modulo_a_prime(prime):
    for seed in range(10):
        M = sparse(6, 8, 5, seed)
        expected = DomainMatrix.from_list(M.tolist(), sympy.GF(prime)).rref()[1]
        assert echelon(modulo(M, prime)).pivots == list(expected)


def test_complex_pivots():
    # The second column is (2 + i) times the first.
    M = parts(np.array([[1, 1, 0], [0, -3, 1]]), np.array([[1, 3, 0], [3, 6, 0]]))
    assert to_sympy(M).rref()[1] == (0, 2)
    assert echelon(modulo(M, next(primes(23)))).pivots == [0, 2]
    assert echelon(to_flint(M.interleaved())).pivots == [0, 1, 4, 5]


def assert_determinant(A, E):
    x = sympy.Symbol("x")
    pencil = DomainMatrix.from_Matrix(x * to_sympy(E) - to_sympy(A))
    re, im = (sum(int(c) * x**k for k, c in enumerate(p.coeffs())) for p in determinant(A, E))
    assert sympy.expand(re + sympy.I * im - pencil.domain.to_sympy(pencil.det())) == 0


@pytest.mark.parametrize(("of_A", "of_E"), [(1, 1), (2, 1), (1, 2), (2, 2)])
def test_determinants_with_one_or_two_parts(of_A, of_E):
    rng = np.random.default_rng(0)
    assert_determinant(*(parts(*rng.integers(-(2**60), 2**60, (n, 4, 4))) for n in (of_A, of_E)))


def test_determinants_that_come_near_hadamards_bound():
    H = hadamard(4).astype(object)
    for bits in range(10, 46):
        assert_determinant(parts(H * 2**bits), parts(H * -(2**bits)))


def test_a_prime_that_divides_the_leading_coefficient_is_skipped():
    E = np.array([[next(primes(WORD_BITS)), 0], [0, 1]], dtype=object)
    assert_determinant(parts(np.array([[1, 2], [3, 4]])), parts(E))
