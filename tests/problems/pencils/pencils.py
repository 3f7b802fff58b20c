"""Pencils built from a known Kronecker form, and scrambled by unimodular matrices."""

import numpy as np
import sympy
from scipy.linalg import block_diag

from tests.support import ARITHMETICS

#: Each arithmetic, real and complex. On numbers, balls and symbols leave the work to "exact".
DISTINCT = [
    (over, complex_)
    for over in ARITHMETICS
    for complex_ in (False, True)
    if (over, complex_) not in [("ball:30", True), ("symbolic", True)]
]


def jordan(value, size):
    return value * np.eye(size) + np.eye(size, k=1)


def companion_block(polynomial, size):
    """A matrix with one Jordan block of this size at each root of a monic polynomial."""
    degree = len(polynomial) - 1
    companion = np.eye(degree, k=-1, dtype=np.result_type(float, *polynomial))
    companion[:, -1] = -np.array(polynomial[:0:-1])
    return np.kron(np.eye(size), companion) + np.eye(size * degree, k=degree)


def canonical(finite=(), infinite=(), right=(), left=()):
    """A and E. `finite` lists the matrices on the diagonal of the finite part."""
    blocks = [(np.zeros((0, 0)),) * 2, *((J, np.eye(len(J))) for J in finite)]
    blocks += [(np.eye(size), jordan(0, size)) for size in infinite]
    blocks += [(np.eye(k, k + 1, 1), np.eye(k, k + 1)) for k in right]
    blocks += [(np.eye(k + 1, k, -1), np.eye(k + 1, k)) for k in left]
    return tuple(block_diag(*side) for side in zip(*blocks, strict=True))


def unimodular(order, rng, complex_=False, steps=2):
    """An integer matrix and its integer inverse, from steps·order row operations."""
    P = np.eye(order, dtype=complex if complex_ else float)[rng.permutation(order)]
    inverse = P.T.copy()
    for _ in range(steps * order if order > 1 else 0):
        i, j = rng.choice(order, 2, replace=False)
        factor = rng.choice([1, -1, 1j, -1j] if complex_ else [1, -1])
        P[i] += factor * P[j]
        inverse[:, j] -= factor * inverse[:, i]
    return P, inverse


def scrambled(A, E, seed=0, complex_=False, steps=2):
    rng = np.random.default_rng(seed)
    P, Q = (unimodular(order, rng, complex_, steps)[0] for order in A.shape)
    return P @ A @ Q, P @ E @ Q


def similar(J, seed=0, complex_=False, steps=2):
    P, inverse = unimodular(len(J), np.random.default_rng(seed), complex_, steps)
    return P @ J @ inverse


def assert_blocks(found, expected):
    """The same eigenvalues with the same sizes, whatever the spelling or the rounding of a key."""
    assert len(found) == len(expected)
    assert all(isinstance(key, sympy.Expr) for key in found)
    assert {key: found[key] for key in expected} == {k: tuple(v) for k, v in expected.items()}
