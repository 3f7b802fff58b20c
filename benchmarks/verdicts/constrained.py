"""Least squares with equality constraints, and the Gauss–Markov model."""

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
from tests.problems.gqr import lapack


def signs(rng, count):
    return rng.uniform(1, 2, count) * rng.choice([-1, 1], count)


def thinned(rng, M, is_sparse):
    """About half of the entries become zeros, but one in each row stays."""
    keep = rng.random(M.shape) < 0.5
    keep[np.arange(len(M)), np.abs(M).argmax(axis=1)] = True
    return M * keep if is_sparse else M


def powers(scales):
    return np.exp2(np.rint(np.log2(scales)))


def exactly(solve, problem):
    """The solution, as one vector. None if there is none, or more than one."""
    try:
        fit = solve(*problem)
    except xq.Infeasible:
        return None
    parts = (fit.x, fit.u) if solve is xq.glm else (fit.x,)
    return np.concatenate([np.asarray(part) for part in parts]) if fit.unique else None


def is_determined(rng, form, solve, problem, truth, read=slice(None)):
    """Whether small relative changes in the data move the entries `read` by not much more."""
    step, most = 2.0**-20, 3 if form.is_half else 20
    for _ in range(8 if form.is_half else 2):
        changes = (step * signs(rng, M.size).reshape(M.shape) for M in problem)
        moved = exactly(solve, [M * (1 + x) for M, x in zip(problem, changes, strict=True)])
        if moved is None or np.abs(moved / truth - 1)[read].max() > most * step:
            return False
    return True


def along_kernel(rng, form, rows, truth):
    """The truth, moved so that the products with `rows` stay as they are."""
    terms = rows * truth
    basis = scipy.linalg.null_space(terms / np.abs(terms).max(axis=1, keepdims=True))
    step = basis @ rng.standard_normal(basis.shape[1])
    return truth * (1 + form.error(rng) * step / np.abs(step).max())


def one_entry(rng, form, truth):
    z = truth.copy()
    z[rng.integers(len(z))] *= 1 + form.error(rng)
    return z


def constrained_fit(rng, form, kind, conditions, noise, is_sparse, zeros=0):
    """The problem, and the units of the rows of A, the rows of B, and the columns."""
    m, n = tall_shape(rng, 2000)
    p = int(rng.integers(1, n))
    m = m if m > 20 else int(rng.integers(n - p, m + 1))
    A, B = (
        thinned(rng, conditioned(rng, form, rows, n, condition), is_sparse)
        for rows, condition in zip((m, p), conditions, strict=True)
    )
    rows, columns = units(rng, form, m + p, n, kind)
    z = signs(rng, n) * (rng.random(n) >= zeros)
    sides = rows * np.r_[A @ z + noise * gaussian(rng, form, m), B @ z]
    M = rows[:, None] * np.vstack([A, B]) * columns
    return [*map(form.rounded, (M[:m], sides[:m], M[m:], sides[m:]))], rows, columns


def wrong_lse(rng):
    form, kind, is_sparse = any_format(rng), pick(rng, UNITS), rng.random() < 0.4
    noise = pick(rng, (0, 0.01, 0.1))
    problem, rows, columns = constrained_fit(rng, form, kind, (2, 2), noise, is_sparse)
    (A, b, B, d), truth = problem, exactly(xq.lse, problem)
    if truth is None or np.abs(truth * columns).min() < 0.5:
        return None
    fault = pick(rng, ("one entry", "feasible", "heavy rows kept", "gglse", "a constraint ignored"))
    if fault == "one entry":
        x = one_entry(rng, form, truth)
    elif fault == "gglse":
        x = lapack.gglse(*problem)
    elif fault == "a constraint ignored":
        x = exactly(xq.lse, (A, b, B[1:], d[1:]))
    else:
        heavy = A[np.argsort(-rows[: len(A)])[: (len(truth) - len(B) - 1) * (fault != "feasible")]]
        x = along_kernel(rng, form, np.vstack([B, heavy]), truth)
    if x is None or not np.isfinite(x := form.rounded(x)).all():
        return None
    if np.abs(x / truth - 1).max() < form.material:
        return None
    if not is_determined(rng, form, xq.lse, problem, truth):
        return None
    label = f"{form.name}, {kind}, {'sparse' if is_sparse else 'dense'}, {A.shape}, {len(B)}"
    return Trial(f"{label}, {fault}", partial(xq.verify.lse, *problem, x, **form.options))


def right_lse(rng):
    """xGGLSE needs columns of one size, and the heavy rows first."""
    form, kind = any_format(rng), pick(rng, UNITS)
    conditions = any_condition(rng, form), pick(rng, (3.0, any_condition(rng, form)))
    is_sparse = kind in ("plain", "graded columns") and rng.random() < 0.3
    noise, zeros = pick(rng, (0, 1e-3, 1)), pick(rng, (0, 0, 0.4))
    problem, rows, columns = constrained_fit(rng, form, kind, conditions, noise, is_sparse, zeros)
    (A, b, B, d), scales = problem, form.rounded(powers(columns)).real
    order = np.argsort(-rows[: len(A)])
    x = lapack.gglse(A[order] / scales, b[order], B / scales, d)
    if x is None or not np.isfinite(x := form.rounded(x / scales)).all():
        return None
    if xq.rank(B) < len(B) or xq.rank(np.vstack([A, B])) < len(x):
        return None
    label = f"{form.name}, {kind}, {'sparse' if is_sparse else 'dense'}, {A.shape}, {len(B)}"
    label += f", cond {conditions[0]:.0e} and {conditions[1]:.0e}"
    return Trial(label, partial(xq.verify.lse, *problem, x, **form.options))


def error_factor(rng, form, kind, n, m, condition):
    if kind == "diagonal":
        return np.eye(n)
    if kind == "autoregressive":
        return np.linalg.cholesky(scipy.linalg.toeplitz(rng.uniform(0.05, 0.7) ** np.arange(n)))
    return conditioned(rng, form, n, int(rng.integers(n - m, n + 3)), condition)


def model(rng, form, kind, errors, conditions, noise, is_sparse, zeros=0):
    """The problem, and the units of the rows and of the columns of A."""
    n, m = tall_shape(rng, 200)
    n = min(n, 30)
    A = thinned(rng, conditioned(rng, form, n, m, conditions[0]), is_sparse)
    B = error_factor(rng, form, errors, n, m, conditions[1])
    rows, columns = units(rng, form, n, m, kind)
    b = A @ (signs(rng, m) * (rng.random(m) >= zeros)) + noise * B @ signs(rng, B.shape[1])
    problem = rows[:, None] * A * columns, rows[:, None] * B, rows * b
    return [*map(form.rounded, problem)], rows, columns


def judge_glm(problem, z, **options):
    return xq.verify.glm(*problem, *np.split(z, [problem[0].shape[1]]), **options)


def wrong_glm(rng):
    form, kind, is_sparse = any_format(rng), pick(rng, UNITS), rng.random() < 0.4
    errors = pick(rng, ("dense", "diagonal", "autoregressive"))
    problem, rows, columns = model(rng, form, kind, errors, (2, 2), 0.5, is_sparse)
    (A, B, b), m = problem, len(columns)
    fault = pick(rng, ("one entry", "feasible", "heavy rows kept", "ggglm", "weights ignored"))
    if errors == "diagonal" and rng.random() < 0.5:
        # Variances of any size, which the observations follow.
        weights = units(rng, form, len(B), 0, "graded rows")[0]
        noise = rows * weights * signs(rng, len(B))
        errors, B = "weights", form.rounded(B * weights)
        problem = A, B, b = A, B, form.rounded(A @ (signs(rng, m) / columns) + noise)
    truth = exactly(xq.glm, problem)
    if truth is None or not 0.5 < np.abs(truth[:m] * columns).min():
        return None
    if fault == "one entry":
        z = one_entry(rng, form, truth)
    elif fault == "ggglm":
        z = (found := lapack.ggglm(*problem)) and np.concatenate(found)
    elif fault == "weights ignored":
        x = np.asarray(xq.lstsq(A, b).x)
        z = np.r_[x, np.asarray(xq.lstsq(B, b - A @ x).x)]
    elif B.shape[1] + m > len(b):
        kept = np.argsort(-rows)[: len(b) - (fault != "feasible")]
        z = along_kernel(rng, form, np.hstack([A, B])[kept], truth)
    else:
        return None
    # An entry of u counts only if it is not small beside the others.
    read = np.r_[np.ones(m, bool), np.abs(truth[m:]) > 0.5 * np.abs(truth[m:]).max()]
    read[m:] &= errors != "weights"
    if z is None or not np.isfinite(z := form.rounded(z)).all():
        return None
    if np.abs(z / truth - 1)[read].max() < form.material:
        return None
    if not is_determined(rng, form, xq.glm, problem, truth, read):
        return None
    label = f"{form.name}, {kind}, {'sparse' if is_sparse else 'dense'} A, {errors} B, {A.shape}"
    return Trial(f"{label}, {fault}", partial(judge_glm, problem, z, **form.options))


def right_glm(rng):
    """xGGGLM needs rows of one size."""
    form, kind, is_sparse = any_format(rng), pick(rng, UNITS), rng.random() < 0.3
    errors = pick(rng, ("dense", "dense", "diagonal", "autoregressive"))
    conditions = any_condition(rng, form), pick(rng, (3.0, any_condition(rng, form)))
    noise, zeros = pick(rng, (0, 1e-3, 1)), pick(rng, (0, 0, 0.4))
    problem, rows, _ = model(rng, form, kind, errors, conditions, noise, is_sparse, zeros)
    (A, B, b), scales = problem, form.rounded(powers(rows)).real
    found = lapack.ggglm(A / scales[:, None], B / scales[:, None], b / scales)
    if found is None or not np.isfinite(z := form.rounded(np.concatenate(found))).all():
        return None
    if xq.rank(A) < A.shape[1] or xq.rank(np.hstack([A, B])) < len(b):
        return None
    label = f"{form.name}, {kind}, {'sparse' if is_sparse else 'dense'} A, {errors} B, {A.shape}"
    label += f", cond {conditions[0]:.0e} and {conditions[1]:.0e}"
    return Trial(label, partial(judge_glm, problem, z, **form.options))


CAMPAIGNS = [Campaign("lse", wrong_lse, right_lse), Campaign("glm", wrong_glm, right_glm)]
