"""Pairs of every shape and rank, and their solutions by the formulas with pseudoinverses.

The slow arithmetics share the cases out among them. With EXACTQR_EXHAUSTIVE=1, each takes all.
"""

import os

import numpy as np
import pytest

from exactqr import pinv
from tests.support import ARITHMETICS, of_rank

EXHAUSTIVE = bool(os.environ.get("EXACTQR_EXHAUSTIVE"))

everywhere = pytest.mark.parametrize("over", ARITHMETICS, ids=str)
both_fields = pytest.mark.parametrize("complex_", [False, True], ids=["real", "complex"])

#: For an n×m F and an n×p G: n, m, p, the rank of F, and what G adds to it.
PAIRS = [
    (0, 0, 0, 0, 0),
    (0, 2, 1, 0, 0),
    (2, 0, 0, 0, 0),
    (2, 0, 3, 0, 2),
    (3, 2, 0, 2, 0),
    (2, 2, 2, 0, 0),
    (3, 3, 3, 3, 0),
    (2, 3, 1, 2, 0),
    (4, 2, 2, 2, 2),
    (4, 2, 3, 2, 2),
    (4, 2, 5, 2, 2),
    (4, 3, 5, 2, 2),
    (4, 3, 5, 2, 1),
    (4, 2, 3, 2, 0),
    (5, 2, 2, 1, 2),
    (5, 3, 4, 2, 1),
]


def sample(cases, every, start=0):
    """Every so many of the cases, counting back from the last."""
    return list(cases) if EXHAUSTIVE else list(cases)[::-1][start % every :: every]


#: Each arithmetic in one field, real and complex in turn.
fields_in_turn = pytest.mark.parametrize(
    ("over", "complex_"),
    [
        (over, each)
        for turn, over in enumerate(ARITHMETICS)
        for each in sample([False, True], 2, turn)
    ],
    ids=str,
)


def pairs_for(over, complex_):
    """The two main arithmetics divide all pairs between them. The others take one a field."""
    turn = ARITHMETICS.index(over)
    if over in ("exact", "float64"):
        return sample(PAIRS, 4, 2 * turn + complex_)
    return sample(PAIRS, len(PAIRS), (2 * turn + complex_) % 9)


def pair(n, m, p, q, k, complex_=False):
    """F of rank q, and G such that [F G] has rank q + k."""
    basis = of_rank(n, q + k, q + k, complex_=complex_)
    F = basis[:, :q] @ of_rank(q, m, q, complex_=complex_, seed=1)
    within = basis[:, :q] @ of_rank(q, p, min(q, p), seed=2)
    return F, within + basis[:, q:] @ of_rank(k, p, k, complex_=complex_, seed=3)


def integers(rows, columns, complex_=False, seed=5):
    return of_rank(rows, columns, min(rows, columns), complex_=complex_, seed=seed)


def lse_operators(A, B):
    """(AG)⁺ and B_A⁺, from their definitions."""
    for_A = pinv(A - A @ pinv(B) @ B)
    return for_A, pinv(B) - for_A @ A @ pinv(B)


def glm_operators(A, B):
    """A_B⁺ and (GB)⁺, from their definitions."""
    for_B = pinv(B - A @ pinv(A) @ B)
    return pinv(A) - pinv(A) @ B @ for_B, for_B


def conditioned(rng, rows, columns, cond, dtype=float):
    """A dense matrix of norm 1, whose singular values fall geometrically."""
    order = min(rows, columns)
    U, V = (np.linalg.qr(gaussian(rng, (size, order), dtype))[0] for size in (rows, columns))
    return ((U * np.geomspace(1, 1 / cond, order)) @ V.conj().T).astype(dtype)


def gaussian(rng, shape, dtype=float):
    real = rng.standard_normal(shape)
    is_complex = np.dtype(dtype).kind == "c"
    return (real + 1j * rng.standard_normal(shape) if is_complex else real).astype(dtype)


def contains(figure, value):
    return figure.low * (1 - 1e-12) <= value <= figure.high * (1 + 1e-12)
