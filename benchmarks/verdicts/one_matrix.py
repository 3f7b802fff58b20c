"""Least squares in the 2-norm, and QR in its five forms."""

from functools import partial

import numpy as np
import scipy.linalg

import exactqr as xq
from benchmarks.verdicts import Campaign, Trial
from benchmarks.verdicts.samples import (
    UNITS,
    any_condition,
    any_format,
    conditioned,
    gaussian,
    pick,
    tall_shape,
    units,
)


def by_householder(A, b):
    """What xGELS does."""
    Q, R = scipy.linalg.qr(A, mode="economic")
    return scipy.linalg.solve_triangular(R, Q.conj().T @ b) if R.diagonal().all() else None


def by_sorted_rows(A, b):
    """Cox and Higham's method for stiff rows: sort them, and pivot the columns."""
    order = np.argsort(-np.abs(A / np.abs(A).max(axis=0)).max(axis=1))
    scales = np.exp2(-np.frexp(np.abs(A).max(axis=0))[1]).astype(A.real.dtype)
    Q, R, perm = scipy.linalg.qr(A[order] * scales, mode="economic", pivoting=True)
    if not R.diagonal().all():
        return None
    return scipy.linalg.solve_triangular(R, Q.conj().T @ b[order])[np.argsort(perm)] * scales


def by_driver(driver, A, b):
    """With NumPy's cut-off."""
    return scipy.linalg.lstsq(A, b, max(A.shape) * np.finfo(A.dtype).eps, lapack_driver=driver)[0]


def fit(rng, form, kind, condition, noise):
    """The coefficients are of one size apart from their units."""
    m, n = tall_shape(rng)
    core, (rows, columns) = conditioned(rng, form, m, n, condition), units(rng, form, m, n, kind)
    z = rng.uniform(1, 2, n) * rng.choice([-1, 1], n)
    b = rows * (core @ z + noise * gaussian(rng, form, m))
    return form.rounded(rows[:, None] * core * columns), form.rounded(b), rows, core


def wrong_fit(rng):
    form, kind = any_format(rng), pick(rng, UNITS)
    A, b, rows, core = fit(rng, form, kind, 2.0, pick(rng, (0, 0.01, 0.1)))
    # The heaviest rows decide a stiff fit, so they must be well conditioned themselves.
    weighted = core * (rows / np.sort(rows)[-A.shape[1]]).clip(max=1)[:, None]
    if np.linalg.cond(weighted) > (3 if form.is_half else 10):
        return None
    truth = np.asarray(xq.lstsq(A, b).x)
    fault = pick(rng, ("one coefficient", "heavy rows kept", "truncated SVD", "unsorted rows"))
    x = truth.copy()
    if fault == "one coefficient":
        x[rng.integers(len(x))] *= 1 + form.error(rng)
    elif fault == "heavy rows kept":
        heavy = A[np.argsort(-rows)[: len(x) - 1]] * truth
        step = scipy.linalg.null_space(heavy / np.abs(heavy).max(axis=1, keepdims=True))[:, 0]
        x *= 1 + form.error(rng) * step / np.abs(step).max()
    else:
        x = by_driver("gelsd", A, b) if fault == "truncated SVD" else by_householder(A, b)
    if x is None or not np.isfinite(x := form.rounded(x)).all():
        return None
    if np.abs(x / truth - 1).max() < form.material:
        return None
    label = f"{form.name}, {kind}, {A.shape}, {fault}"
    return Trial(label, partial(xq.verify.lstsq, A, b, x, **form.options))


def right_fit(rng):
    form, kind = any_format(rng), pick(rng, UNITS)
    condition = any_condition(rng, form)
    A, b, _, _ = fit(rng, form, kind, condition, pick(rng, (0, 1e-3, 1)))
    methods = {"sorted rows": by_sorted_rows}
    if kind in ("plain", "graded columns"):
        methods["gels"] = by_householder
    # In float32, that cut-off drops sound columns of a very tall matrix.
    if kind == "plain" and len(A) * np.finfo(A.dtype).eps < 2**-13:
        methods |= {name: partial(by_driver, name) for name in ("gelsd", "gelsy", "gelss")}
    method = pick(rng, list(methods))
    x = methods[method](A, b)
    if x is None or not np.isfinite(x := form.rounded(x)).all():
        return None
    label = f"{form.name}, {kind}, {A.shape}, cond {condition:.0e}, {method}"
    return Trial(label, partial(xq.verify.lstsq, A, b, x, **form.options))


def factored(rng, condition):
    form, kind, (m, n) = any_format(rng), pick(rng, UNITS), tall_shape(rng)
    m, n = (n, m) if m < 20 and rng.random() < 0.25 else (m, n)
    rows, columns = units(rng, form, m, n, kind)
    A = form.rounded(rows[:, None] * conditioned(rng, form, m, n, condition(form)) * columns)
    (packed, tau), R = scipy.linalg.qr(A, mode="raw")
    Q = scipy.linalg.qr(A, mode="economic")[0]
    return form, f"{form.name}, {kind}, {A.shape}", A, Q, R[: len(tau)], packed, tau


def qr_trial(name, label, form, A, Q, R, packed, tau):
    """The same factors, turned as the verifier `name` takes them."""
    Q, R, back = form.rounded(Q), form.rounded(R), np.flip
    packed = form.rounded(np.tril(packed, -1))
    packed[: len(R)] += R
    arguments = {
        "qr": (A, Q, R),
        "ql": (back(A), back(Q), back(R)),
        "lq": (A.T, R.T, Q.T),
        "rq": (back(A).T, back(R).T, back(Q).T),
        "packed_qr": (A, packed, form.rounded(tau)),
    }[name]
    return Trial(label, partial(getattr(xq.verify, name), *arguments, **form.options))


def wrong_qr(name, rng):
    form, label, A, Q, R, packed, tau = factored(rng, lambda _: 2.0)
    faults = "all of R", "a column of R", "an entry of R", "an entry of Q", "a length in Q"
    fault, error = pick(rng, faults[: 3 if name == "packed_qr" else 5]), form.error(rng)
    Q, R, j = Q.copy(), R.copy(), rng.integers(len(R))
    if fault == "all of R":
        R *= 1 + error
    elif fault == "a column of R":
        R[:, j] *= 1 + error
    elif fault == "an entry of R":
        R[rng.integers(j + 1), j] += error * scipy.linalg.norm(R[:, j])
    elif fault == "an entry of Q":
        Q[rng.integers(len(Q)), j] += error
    else:
        Q[:, j] *= 1 + abs(error)
        R[j] /= 1 + abs(error)
    # Doubles hold the products of narrower formats, and are within 1e-15 of their own.
    Q2, R2, A2 = (np.asarray(form.rounded(M), complex) for M in (Q, R, A))
    residual = np.linalg.norm(A2 - Q2 @ R2, axis=0) / np.linalg.norm(A2, axis=0)
    defect = np.linalg.norm(Q2.conj().T @ Q2 - np.eye(len(R)), axis=0)
    if max(residual.max(), defect.max()) < form.material:
        return None
    return qr_trial(name, f"{label}, {fault}", form, A, Q, R, packed, tau)


def right_qr(name, rng):
    form, label, *factors = factored(rng, partial(any_condition, rng))
    return qr_trial(name, label, form, *factors)


CAMPAIGNS = [
    Campaign("lstsq", wrong_fit, right_fit),
    *(
        Campaign(name, partial(wrong_qr, name), partial(right_qr, name))
        for name in ("qr", "ql", "lq", "rq", "packed_qr")
    ),
]
