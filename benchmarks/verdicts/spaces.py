"""Pseudoinverses, kernels, ranks and singular values."""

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


def any_shape(rng):
    """Tall, wide or square. Exact answers are too slow for more than a few thousand rows."""
    m, n = tall_shape(rng, 3000)
    return pick(rng, ((m, n), (n, m), (n, n)))


def sound_core(rng, form, m, n, rank):
    """Well conditioned at this rank, and exactly of it. One in three has zeros in it."""
    if rank == min(m, n):
        core = conditioned(rng, form, m, n)
        if rng.random() < 1 / 3:
            core *= rng.random((m, n)) < 0.6
    else:
        factors = (np.round(2 * gaussian(rng, form, *shape)) for shape in ((m, rank), (rank, n)))
        core = np.matmul(*factors)
    values = np.linalg.svd(core, compute_uv=False)
    is_sound = core.any(axis=0).all() or n > 20, core.any(axis=1).all() or m > 20
    return core if all(is_sound) and values[rank - 1] * 4 > values[0] else None


class Graded:
    """A = diag(rows)·core·diag(columns). Below full rank the scales are powers of two."""

    def __init__(self, rng, form, kind, core, rank):
        self.form, self.core, self.rank = form, core, rank
        self.rows, self.columns = units(rng, form, *core.shape, kind)
        if rank < min(core.shape):
            self.rows, self.columns = (2 ** np.round(np.log2(x)) for x in (self.rows, self.columns))
        self.A = form.rounded(self.rows[:, None] * core * self.columns)
        self.label = f"{form.name}, {kind}, {core.shape}, rank {rank}"

    def is_sound(self):
        """Whether the heaviest rows and columns, which decide a pseudoinverse, are so too."""
        rows, columns = (
            (x / np.sort(x)[-self.rank]).clip(max=1) for x in (self.rows, self.columns)
        )
        # A heavy row that depends on other heavy ones lets their rounding swamp the light rows.
        heaviest = self.core[np.argsort(-self.rows)[: self.rank]]
        across = self.core[:, np.argsort(-self.columns)[: self.rank]]
        for scales, part in ((self.rows, heaviest), (self.columns, across)):
            if np.ptp(scales) and np.linalg.cond(part) > 10:
                return False
        values = np.linalg.svd(rows[:, None] * self.core * columns, compute_uv=False)
        return values[0] < values[self.rank - 1] * (3 if self.form.is_half else 10)


def graded(rng, shape, rank=None, kinds=UNITS):
    form, kind = any_format(rng), pick(rng, kinds)
    rank = rank or pick(rng, (min(shape), int(rng.integers(1, min(shape) + 1))))
    core = sound_core(rng, form, *shape, rank)
    return None if core is None else Graded(rng, form, kind, core, rank)


def hard(rng, shape):
    """With no units, at any condition and rank."""
    form, (m, n) = any_format(rng), shape
    condition, order = any_condition(rng, form), min(shape)
    rank = pick(rng, (order, order, int(rng.integers(1, order + 1))))
    A = conditioned(rng, form, m, rank, condition) @ np.linalg.qr(gaussian(rng, form, n, rank))[0].T
    kind = pick(rng, ("dense", "dense", "sparse", "triangular"))
    A = {"dense": A, "sparse": A * (rng.random(shape) < 0.6), "triangular": np.triu(A)}[kind]
    label = f"{form.name}, {kind}, {shape}, rank {rank}, cond {condition:.0e}"
    return form, label, form.rounded(A)


def trial(verifier, label, form, A, answer, **options):
    answer = form.rounded(answer)
    if not np.isfinite(answer).all():
        return None
    return Trial(label, partial(verifier, A, answer, **form.options, **options))


def wrong_pinv(rng):
    data = graded(rng, any_shape(rng))
    if data is None or not data.is_sound():
        return None
    form, A = data.form, data.A
    truth = np.asarray(xq.pinv(A, over="ball:20"))
    fault = pick(rng, ("an entry", "a row", "a column", "all", "truncated SVD", "dropped"))
    X, i, j = truth.copy(), *(rng.integers(size) for size in truth.shape)
    if fault == "truncated SVD":
        X = scipy.linalg.pinv(A)
    elif fault == "dropped":
        lost = A.copy()
        lost[pick(rng, (data.rows.argmin(), (..., data.columns.argmin())))] = 0
        X = np.asarray(xq.pinv(lost, over="ball:20"))
    else:
        X[{"an entry": (i, j), "a row": i, "a column": (..., j), "all": ...}[fault]] *= (
            1 + form.error(rng)
        )
    # An entry that is small beside the others in even units is known no better than they are.
    even, error = (np.abs(data.columns[:, None] * M * data.rows) for M in (truth, X - truth))
    if not (error > form.material * even)[even > even.max() / (2 if form.is_half else 8)].any():
        return None
    return trial(xq.verify.pinv, f"{data.label}, {fault}", form, A, X)


def right_pinv(rng):
    shape = any_shape(rng)
    if rng.random() < 0.6:
        form, label, A = hard(rng, shape)
        # NumPy's own cut-off is that of doubles.
        method = pick(rng, (np.linalg.pinv, scipy.linalg.pinv))
        return trial(xq.verify.pinv, f"{label}, {method.__module__}", form, A, method(A))
    if (data := graded(rng, shape)) is None:
        return None
    form, A, (m, n) = data.form, data.A, shape
    # The units of a square matrix, or those of the columns of a tall one, pass to its inverse.
    if data.rank == min(shape) and rng.random() < 0.7:
        rows, columns = (
            2 ** -np.round(np.log2(x)) if size == min(shape) else np.ones(size)
            for x, size in ((data.rows, m), (data.columns, n))
        )
        if m == n or np.ptp(data.rows if m > n else data.columns) == 0:
            X = scipy.linalg.pinv((rows[:, None] * A * columns).astype(A.dtype))
            return trial(
                xq.verify.pinv, f"{data.label}, scaled", form, A, columns[:, None] * X * rows
            )
    X = np.asarray(xq.pinv(A, over="ball:20"))
    return trial(xq.verify.pinv, f"{data.label}, exact and rounded", form, A, X)


def with_kernel(rng):
    m, n = tall_shape(rng, 3000)
    m, n = (n, m) if m < 20 and rng.random() < 0.5 else (m, n)
    return graded(rng, (m, n), int(rng.integers(1, min(m, n - 1) + 1)))


def distance(A, N):
    """Of the column of N that is furthest from the kernel of A, relative to its length."""
    K = np.asarray(xq.null_space(A, over="ball:20"))
    return (np.linalg.norm(N - K @ (K.conj().T @ N), axis=0) / np.linalg.norm(N, axis=0)).max()


def oblique(rng, data):
    """A basis that is well conditioned in even units, with columns of any length."""
    even = scipy.linalg.null_space(data.core)
    width = even.shape[1]
    mixed = even @ conditioned(rng, data.form, width, width)
    return mixed / data.columns[:, None] * 10.0 ** rng.uniform(-5, 5, width)


def wrong_kernel(rng):
    if (data := with_kernel(rng)) is None:
        return None
    form, A, orthonormal = data.form, data.A, rng.random() < 0.7
    fault = pick(rng, ("a row changed", "a column changed", "dropped", "SVD", "dependent"))
    changed, noise = data.core.copy(), gaussian(rng, form, *A.shape) * np.abs(data.core).max()
    light = pick(rng, (data.rows.argmin(), (..., data.columns.argmin())))
    if fault == "dropped":
        changed[light] = 0
    elif fault.endswith("changed"):
        light = data.rows.argmin() if "row" in fault else (..., data.columns.argmin())
        changed[light] += form.error(rng) * noise[light]
    N = scipy.linalg.null_space(changed)
    if fault.endswith("changed"):
        N = np.linalg.svd(changed, full_matrices=len(A) < 20)[2][data.rank :].conj().T
    N = N / data.columns[:, None]
    if fault == "SVD":
        N = np.linalg.svd(A, full_matrices=len(A) < 20)[2][np.linalg.matrix_rank(A) :].conj().T
    elif fault == "dependent":
        if orthonormal or N.shape[1] < 2:
            return None
        N[:, 0] = N[:, 1:] @ rng.standard_normal(N.shape[1] - 1)
        # Rounding must have left the span of N far from the kernel, or narrower.
        even = xq.matrix(data.columns[:, None] * form.rounded(N))
        Q = np.asarray(xq.qr(even, over="ball:20").Q)
        if xq.rank(form.rounded(N)) == N.shape[1] and distance(data.core, Q) < 0.9:
            return None
    elif orthonormal:
        N = np.asarray(xq.qr(N, over="ball:20").Q)
    powers = 2 ** np.round(np.log2(data.columns))
    even = A / powers, powers[:, None] * form.rounded(N)
    # The units of the columns are defined only up to a small factor.
    least = min(form.material * (3 if np.ptp(powers) else 1), 0.95)
    if fault != "dependent" and not distance(*even) > least:
        return None
    label = f"{data.label}, {fault}" + ", oblique" * (not orthonormal)
    return trial(xq.verify.null_space, label, form, A, N, orthonormal=orthonormal)


def right_kernel(rng):
    orthonormal = rng.random() < 0.7
    if rng.random() < 0.6:
        m, n = any_shape(rng)
        form, label, A = hard(rng, (m, min(n, 40)))
        # As scipy.linalg.null_space does, with no m×m factor.
        values, Vh = scipy.linalg.svd(A, full_matrices=m < 40)[1:]
        N = Vh[(values > max(A.shape) * np.finfo(A.dtype).eps * values[0]).sum() :].conj().T
    else:
        if (data := with_kernel(rng)) is None:
            return None
        form, label, A = data.form, data.label, data.A
        N = np.asarray(xq.null_space(A, over="ball:20")) if orthonormal else oblique(rng, data)
    label += ", oblique" * (not orthonormal)
    return trial(xq.verify.null_space, label, form, A, N, orthonormal=orthonormal)


def wrong_rank(rng):
    """Without `tol`, a rank rests on σ₁, so these matrices have no units."""
    if (data := graded(rng, any_shape(rng), kinds=("plain",))) is None:
        return None
    form, A, claimed = data.form, data.A, int(rng.integers(min(data.A.shape) + 2))
    if rng.random() < 0.3:
        shape = pick(rng, (A.shape, A.shape, (int(10 ** rng.uniform(2, 4.5)), 3)))
        A = form.rounded(conditioned(rng, form, *shape, 1 / min(abs(form.error(rng)), 1)))
        claimed = min(shape) - 1
    elif claimed == data.rank:
        return None
    label = f"{form.name}, {A.shape}, claimed {claimed}"
    return Trial(label, partial(xq.verify.rank, A, claimed, **form.options))


def right_rank(rng):
    form, label, A = hard(rng, shape := any_shape(rng))
    if rng.random() < 0.3:
        cutoff = max(shape) * np.finfo(A.dtype).eps * rng.uniform(0.7, 1.3)
        A, label = form.rounded(conditioned(rng, form, *shape, 1 / cutoff)), f"{label}, at the cut"
    elif rng.random() < 0.3:
        rows, columns = units(rng, form, *shape, pick(rng, UNITS))
        A, label = form.rounded(rows[:, None] * A * columns), f"{label}, graded"
    values = pick(rng, (scipy.linalg.svdvals, np.linalg.svdvals))(A)
    cutoff = min(2 * max(shape) * form.eps, max(1e-3, 30 * form.eps))
    claimed = int((values > cutoff * values[0]).sum())
    return Trial(label, partial(xq.verify.rank, A, claimed, **form.options))


def any_matrix(rng):
    m, n = tall_shape(rng)
    form, label, A = hard(rng, pick(rng, ((m, n), (n, m), (n, n))))
    kind = pick(rng, UNITS)
    rows, columns = units(rng, form, *A.shape, kind)
    return form, f"{label}, {kind}", form.rounded(rows[:, None] * A * columns)


def wrong_values(rng):
    form, label, A = any_matrix(rng)
    truth = np.asarray(xq.singular_values(A, over="ball:6")).ravel()
    s, error = truth.copy(), form.error(rng)
    # Where 1e-3 is no more than rounding does, a leading value is still held to 1%.
    least = 0.01 if form.is_half else form.material
    error = np.sign(error) * least * 10 ** rng.random() if form.is_half else error
    leading = truth >= truth[0] / (2 if form.is_half else 10)
    s[pick(rng, (..., rng.integers(leading.sum())))] *= 1 + error
    s = form.rounded(np.sort(np.abs(s))[::-1]).real
    if not (np.abs(s - truth) > least * truth)[leading].any():
        return None
    return Trial(label, partial(xq.verify.singular_values, A, s, **form.options))


def right_values(rng):
    form, label, A = any_matrix(rng)
    driver = pick(rng, ("gesdd", "gesvd", "values only"))
    if driver == "values only":
        s = scipy.linalg.svdvals(A)
    else:
        s = scipy.linalg.svd(A, full_matrices=False, lapack_driver=driver)[1]
    s = form.rounded(s).real
    return Trial(f"{label}, {driver}", partial(xq.verify.singular_values, A, s, **form.options))


CAMPAIGNS = [
    Campaign("pinv", wrong_pinv, right_pinv),
    Campaign("null_space", wrong_kernel, right_kernel),
    Campaign("rank", wrong_rank, right_rank),
    Campaign("singular_values", wrong_values, right_values),
]
