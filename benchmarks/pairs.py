"""Least squares with equality constraints."""

import numpy as np
from flint import fmpq_mat, fmpz_mat
from scipy.linalg import lapack

import exactqr as xq
from benchmarks.harness import Race, Row


def against_dgglse(m, n, p):
    rng = np.random.default_rng(0)
    A, b, B, d = map(rng.standard_normal, [(m, n), m, (p, n), p])
    # SciPy's default workspace is too small for LAPACK's blocked code.
    lwork = int(lapack.dgglse_lwork(m, n, p)[0])
    return Race(
        lambda: xq.lse(A, b, B, d, over="float64"),
        lambda: lapack.dgglse(A, B, b, d, lwork=lwork)[3],
        lambda fit, x: np.allclose(np.asarray(fit.x), x, rtol=0, atol=1e-12),
    )


def against_kkt(m, n, p):
    """The peer's time is that of its solve alone: its system is built beforehand."""
    rng = np.random.default_rng(0)
    A, b, B, d = (rng.integers(-99, 100, shape) for shape in [(m, n), m, (p, n), p])
    square = fmpq_mat(fmpz_mat(np.block([[A.T @ A, B.T], [B, np.zeros((p, p), int)]]).tolist()))
    right = fmpq_mat(n + p, 1, np.r_[A.T @ b, d].tolist())
    return Race(
        lambda: xq.lse(A, b, B, d),
        lambda: square.solve(right),
        lambda fit, both: fit.x.to_flint().entries() == both.entries()[:n],
    )


ROWS = [
    Row(
        "lse-float64",
        "float64 `lse`, 2000×500 with 100 constraints",
        "`dgglse`",
        2.5,
        lambda: against_dgglse(2000, 500, 100),
    ),
    Row(
        "lse-exact",
        "exact `lse`, 200×100 with 20 constraints, two digits",
        "`fmpq_mat.solve` on the KKT system",
        2,
        lambda: against_kkt(200, 100, 20),
    ),
    Row(
        "lse-tall",
        "float64 `lse`, 200000×20 with 5 constraints (A takes 32 MB)",
        "`dgglse`",
        None,
        lambda: against_dgglse(200_000, 20, 5),
    ),
]
