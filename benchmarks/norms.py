"""The exact, certified l1 QR, against one dense linear program for each column."""

import numpy as np
from scipy.optimize import linprog

import exactqr as xq
from benchmarks.harness import Race, Row


def by_primal_programs(A):
    """R's diagonal by Atcheson's method: min Σtᵢ subject to −t ≤ a − Q c ≤ t, in doubles."""
    rows, columns = A.shape
    Q, lengths, eye = np.zeros(A.shape), np.zeros(columns), np.eye(rows)
    for j, residual in enumerate(A.T):
        if j:
            found = linprog(
                np.concatenate([np.ones(rows), np.zeros(j)]),
                np.block([[-eye, Q[:, :j]], [-eye, -Q[:, :j]]]),
                np.concatenate([residual, -residual]),
                bounds=[(0, None)] * rows + [(None, None)] * j,
            )
            residual = residual - Q[:, :j] @ found.x[rows:]
        lengths[j] = np.abs(residual).sum()
        Q[:, j] = residual / lengths[j]
    return lengths


def against_primal(rows, columns):
    A = np.random.default_rng(0).standard_normal((rows, columns))
    return Race(
        lambda: xq.norm_qr(A, norm=1),
        lambda: by_primal_programs(A),
        lambda result, lengths: np.allclose(np.asarray(result.R).diagonal(), lengths, rtol=1e-7),
    )


PRIMAL = "a dense primal `linprog` for each column"
ROWS = [
    Row(
        f"l1-{rows}",
        f"exact l1 QR, {rows}×{columns} Gaussian doubles",
        PRIMAL,
        target,
        lambda shape=(rows, columns): against_primal(*shape),
    )
    for rows, columns, target in [(400, 20, 1), (2000, 10, 1 / 5)]
]
