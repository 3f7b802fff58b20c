"""A verdict on QR as LAPACK stores it: R above the diagonal, and reflectors below."""

from typing import Any

import numpy as np

from exactqr.verify._expression import Kept, identity
from exactqr.verify._judge import Judge, problem, verifier
from exactqr.verify._qr import check_factors, permuted_name
from exactqr.verify._report import Report


@verifier
def packed_qr(A: Any, packed: Any, tau: Any, perm: Any = None, *, eps: Any = None) -> Report:
    """Check the output of geqrf or geqp3 as `qr` would, with Q the exact product of reflectors.

    Reflector j is I − tau[j]·v vᴴ, where v has 1 in row j and packed[j+1:, j] below it.
    `numpy.linalg.qr(A, "raw")` returns the transpose of `packed`.

    >>> import scipy.linalg
    >>> A = [[3.0, 1.0], [4.0, 2.0]]
    >>> (packed, tau), _ = scipy.linalg.qr(A, mode="raw")
    >>> packed_qr(A, packed, tau).ok
    True
    """
    A = problem(A, "A")
    (m, n), k = A.shape, min(A.shape)
    judge = Judge(f"{permuted_name(perm)} = Q R, with Q held as reflectors", eps=eps)
    packed = judge.answer(packed, "packed", (m, n))
    tau = judge.answer(tau, "tau", (k, 1), unit=True)

    first_columns, diagonal = identity(m)[:, :k], np.eye(k, dtype=bool)
    V = Kept(packed[:, :k].masked(np.tri(m, k, -1, dtype=bool)) + first_columns)
    D = tau[:, [0] * k].masked(diagonal)
    weighted = Kept(D @ (V.H @ V))
    # Products of reflectors that are far from unitary grow beyond any useful bound.
    defects = D + D.H - weighted.masked(diagonal) @ D.H
    formula = "|2 Re τ − |τ|² vᴴv|"
    if not judge.bound("reflectors", defects.norm(), size=m, formula=formula):
        judge.note("With reflectors that are not unitary, Q and R were not examined.")
        return judge.report()

    # The product of the reflectors is I − V T Vᴴ, with T = (I + D·(VᴴV above its diagonal))⁻¹ D.
    unit_upper = identity(k) + weighted.masked(~np.tri(k, dtype=bool))
    Q = Kept(first_columns - V @ (unit_upper.inverse() @ (D @ V[:k, :].H)))
    R = packed[:k, :].masked(~np.tri(k, n, -1, dtype=bool))
    check_factors(judge, A, Q, R, perm, "Q R")
    return judge.report()
