"""Fits and QR in l1 and l∞. The stable routines are HiGHS, and the exact answer rounded."""

import math
from functools import partial

import numpy as np
from scipy.optimize import linprog

import exactqr as xq
from benchmarks.verdicts import Campaign, Trial
from benchmarks.verdicts.samples import (
    UNITS,
    any_condition,
    any_format,
    conditioned,
    pick,
    tall_shape,
    units,
)


def by_highs(A, b, norm):
    """The textbook program in (x, t) with |b − A x| ≤ t, on columns of one size."""
    A, b = np.asarray(A, float), np.asarray(b, float)
    columns, unit = (np.exp2(np.frexp(np.abs(M).max(axis=0))[1]) for M in (A, b))
    slack = np.eye(len(A)) if norm == 1 else np.ones((len(A), 1))
    costs = np.concatenate([np.zeros(A.shape[1]), np.ones(slack.shape[1])])
    rows = np.block([[A / columns, -slack], [-A / columns, -slack]])
    found = linprog(costs, rows, np.concatenate([b, -b]) / unit, bounds=(None, None))
    return found.x[: A.shape[1]] * unit / columns


def qr_by_highs(A, norm):
    """Atcheson's algorithm in doubles."""
    Q, R = np.zeros(A.shape), np.zeros((A.shape[1], A.shape[1]))
    for j, column in enumerate(np.asarray(A, float).T):
        R[:j, j] = by_highs(Q[:, :j], column, norm) if j else []
        residual = column - Q[:, :j] @ R[:j, j]
        R[j, j] = np.linalg.norm(residual, norm)
        Q[:, j] = residual / R[j, j]
    return Q, R


def with_ties(rng, m, n):
    """Decimals on a grid, whose ties rounding breaks by a hair, and whose zeros it blurs."""
    kind = pick(rng, ("polynomials", "decimals", "groups"))
    if kind == "polynomials":
        t = np.linspace(pick(rng, (-1, 0)), 1, m)
        b = pick(rng, (np.abs(t), np.sin(3 * t), np.cos(np.pi * t), np.round(rng.random(m), 1)))
        return kind, np.vander(t, n, increasing=True), b
    A = rng.integers(-3, 4, (m, n)) / 10 if kind == "decimals" else np.eye(n)[np.arange(m) % n]
    A[:, 0] = 1
    return kind, A, A @ rng.integers(-1, 2, n) + rng.integers(-3, 4, m) / 10


def scaled(rng, form, kind, A, b):
    """In other units. Half of the time, those of the rows are given as weights."""
    rows, columns = units(rng, form, *A.shape, kind)
    if (rows != 1).any() and rng.random() < 0.5:
        return form.rounded(A * columns), form.rounded(b), rows, {"weights": rows}
    return form.rounded(rows[:, None] * A * columns), form.rounded(rows * b), rows, {}


def is_well_conditioned(form, core, dual, rows, norm):
    """Whether the optimum is a vertex that no change of some hundred roundings would move far."""
    slack = min(300 * form.eps, 0.3) + 1e-3
    if norm == 1:
        basis = np.abs(dual) < 1
        inner, system = np.abs(dual[basis]), core[basis]
        if len(system) != core.shape[1] or np.linalg.cond(system) > (3 if form.is_half else 10):
            return False
        pull = np.linalg.norm(core[~basis] * rows[~basis, None], axis=0)
        return np.all(slack * np.abs(np.linalg.inv(system.T)) @ pull / rows[basis] < 1 - inner)
    basis = dual != 0
    shares = np.abs(dual[basis]) * rows[basis]
    if len(shares) <= core.shape[1] or shares.min() < slack * shares.max():
        return False
    level = np.sign(dual[basis]) * rows[basis].min() / rows[basis]
    return np.linalg.cond(np.column_stack([core[basis], level])) < (3 if form.is_half else 10)


def wrong_fit(norm, rng):
    form, kind, (m, n) = any_format(rng, real=True), pick(rng, UNITS), tall_shape(rng, 2000)
    n = min(n, 2) if form.is_half else n - 1
    core, z = conditioned(rng, form, m, n), rng.uniform(1, 2, n) * rng.choice([-1, 1], n)
    b = core @ z + pick(rng, (0.01, 0.3)) * rng.standard_normal(m)
    data = pick(rng, ("noise", "outlier" if norm == 1 else "noise", "offset"))
    if data == "outlier":
        b[rng.integers(m)] = 10.0 ** rng.uniform(3, 280 if form.bits > 24 else 28)
    elif data == "offset":
        core[:, 0] = 1
        b += form.eps ** -rng.uniform(0, 0.6) * (not form.is_half)
    A, b, rows, weights = scaled(rng, form, kind, core, b)
    best = xq.lstsq(A, b, norm=norm, **weights)
    truth, dual = np.asarray(best.x), np.asarray(best.certificate) / weights.get("weights", 1)
    if not (
        best.unique
        and is_well_conditioned(form, core, np.round(dual, 14) if norm == 1 else dual, rows, norm)
    ):
        return None
    fault = pick(rng, ("one coefficient", "heavy rows kept", "least squares", "the other norm"))
    x = truth.copy()
    if fault == "one coefficient":
        x[rng.integers(n)] *= 1 + form.error(rng)
    elif fault == "heavy rows kept":
        heavy = A[np.argsort(-rows)[: n - 1]] * truth
        step = np.linalg.svd(heavy / np.abs(heavy).max(axis=1, keepdims=True))[2][-1]
        x *= 1 + form.error(rng) * step / np.abs(step).max()
    else:
        other = 2 if fault == "least squares" else 1 if norm != 1 else math.inf
        x = np.asarray(xq.lstsq(A, b, norm=other, **weights).x)
    if not np.isfinite(x := form.rounded(x)).all():
        return None
    # An offset's rounding errors reach every coefficient, and so do the largest one's.
    terms = np.abs(truth) * np.abs(A / core).max(axis=0)
    errors = np.abs(x / truth - 1)
    if not np.any(
        (errors > form.material) & (errors * terms > min(3000 * form.eps, 0.9) * terms.max())
    ):
        return None
    label = f"{form.name}, {kind}, {A.shape}, {data}, {fault}"
    return Trial(label, partial(xq.verify.lstsq, A, b, x, norm, **weights, **form.options))


def any_data(rng, form, m, n):
    """HiGHS is asked only where its absolute tolerances do no harm."""
    kind, condition = pick(rng, UNITS), pick(rng, (None, any_condition(rng, form)))
    if condition is None:
        data, A, b = with_ties(rng, m, n)
    else:
        data, A = f"cond {condition:.0e}", conditioned(rng, form, m, n, condition)
        z = rng.standard_normal(n) * (rng.random(n) < 0.8)
        b = A @ z + pick(rng, (0, 1e-2, 1)) * rng.standard_normal(m)
    is_ordinary = "rows" not in kind and "both" not in kind and (condition or 1) < 10 and m < 300
    method = "HiGHS" if is_ordinary and np.linalg.matrix_rank(A) == n else "rounded"
    A, b, _, weights = scaled(rng, form, kind, A, b)
    return f"{form.name}, {kind}, {A.shape}, {data}, {method}", method, A, b, weights


def right_fit(norm, rng):
    form = any_format(rng, real=True)
    label, method, A, b, weights = any_data(rng, form, *tall_shape(rng, 2000))
    x = by_highs(A, b, norm) if method == "HiGHS" else xq.lstsq(A, b, norm=norm, **weights).x
    if not np.isfinite(x := form.rounded(np.asarray(x))).all():
        return None
    return Trial(label, partial(xq.verify.lstsq, A, b, x, norm, **weights, **form.options))


def small_shape(rng):
    m, n = tall_shape(rng, 600)
    return m, min(n, 4)


def wrong_factors(norm, rng):
    form, kind, (m, n) = any_format(rng, real=True), pick(rng, UNITS), small_shape(rng)
    n = 2 if form.is_half else n
    core = conditioned(rng, form, m, n)
    A, _, rows, weights = scaled(rng, form, kind, core, core[:, 0])
    true = xq.norm_qr(A, norm=norm, **weights)
    w = np.asarray(weights.get("weights", np.ones(m)))[:, None]
    Q, R = np.asarray(true.Q) * w, np.array(true.R)
    fault = pick(rng, ("a column of R", "an entry of Q", "a length in Q", "a fit"))
    error, j = form.error(rng), rng.integers(fault == "a fit", n)
    if fault == "a column of R":
        R[:, j] *= 1 + error
    elif fault == "an entry of Q":
        Q[rng.integers(m), j] += error
    elif fault == "a length in Q":
        Q[:, j] *= 1 + abs(error)
        R[j] /= 1 + abs(error)
    else:
        dual = np.asarray(true.certificate)[:, j] / w[:, 0]
        dual = np.round(dual, 14) if norm == 1 else dual
        cancellation = np.abs(R[:, : j + 1]).sum(axis=0) / R.diagonal()[: j + 1]
        if not is_well_conditioned(form, core[:, :j], dual, rows, norm) or (
            cancellation.max() > (2 if form.is_half else 10)
        ):
            return None
        T = np.eye(n)
        T[rng.integers(j), j] = error
        T[:, j] /= np.linalg.norm(Q @ T[:, j], norm)
        Q, R = Q @ T, np.triu(np.linalg.solve(T, R))
    Q, R = form.rounded(Q / w), form.rounded(R)
    # Doubles hold the products of narrower formats, and are within 1e-15 of their own.
    size = partial(np.linalg.norm, ord=norm, axis=0)
    errors = [size(w * (A - Q.astype(float) @ R)) / size(w * A), np.abs(size(w * Q) - 1)]
    if fault == "a fit":
        errors.append(size(w * (Q - np.asarray(true.Q))))
    if not np.max(errors) > form.material:
        return None
    options = {"norm": norm, **weights, **form.options}
    label = f"{form.name}, {kind}, {A.shape}, {fault}"
    return Trial(label, partial(xq.verify.norm_qr, A, Q, R, **options))


def right_factors(norm, rng):
    form = any_format(rng, real=True)
    label, method, A, _, weights = any_data(rng, form, *small_shape(rng))
    if method == "HiGHS":
        factors, perm = qr_by_highs(A, norm), None
    else:
        factors = xq.norm_qr(A, norm=norm, pivot=bool(rng.integers(2)), **weights)
        perm = factors.perm
    Q, R = (form.rounded(np.asarray(part)) for part in factors)
    options = {"norm": norm, **weights, **form.options}
    return Trial(label, partial(xq.verify.norm_qr, A, Q, R, perm, **options))


CAMPAIGNS = [
    Campaign(f"{name}_{mark}", partial(wrong, norm), partial(right, norm))
    for name, wrong, right in (
        ("lstsq", wrong_fit, right_fit),
        ("norm_qr", wrong_factors, right_factors),
    )
    for mark, norm in (("l1", 1), ("linf", math.inf))
]
