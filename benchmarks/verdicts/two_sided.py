"""URV, the generalized QR and RQ, chains, and the GSVD of a pair.

A wrong answer is a sound one with a planted fault. A sound one is LAPACK's, and comes from rows and
columns in an order that leaves each of them accurate. On graded data in other orders LAPACK loses
the short ones, which the verifiers excuse; `right` draws those too.
"""

import ctypes
from functools import partial

import numpy as np
import scipy.linalg
from flint import acb, acb_mat, ctx
from scipy.linalg import cython_lapack, get_lapack_funcs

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

_back = np.flip


def _adjoint(M):
    return M.conj().T


def _size(rng):
    return int(rng.integers(2, 7))


def graded(rng, form, m, n, kind, condition, order=(0, 0)):
    """`order` has 1 for rows or columns that grow, −1 for those that shrink, and 0 for any."""
    rows, columns = (
        np.sort(x)[::way] if way else x
        for x, way in zip(units(rng, form, m, n, kind), order, strict=True)
    )
    return form.rounded(rows[:, None] * conditioned(rng, form, m, n, condition) * columns)


def line_errors(A, U, T, V):
    """The relative errors in the columns and in the rows of U T Vᴴ. 512 bits hold the products."""
    with ctx.workprec(512):
        A2, U, T, Vh = (
            acb_mat(*M.shape, list(map(acb, M.astype(complex).ravel().tolist())))
            for M in (A, U, T, _adjoint(V))
        )
        error = np.array(list(map(complex, (A2 - U * (T * Vh)).entries()))).reshape(A.shape)
    return [
        np.linalg.norm(error, axis=k) / np.linalg.norm(A.astype(complex), axis=k) for k in (0, 1)
    ]


def is_sound(form, *factors):
    return max(x.max() for x in line_errors(*factors)) < 8 * form.eps


def spoiled(rng, form, T):
    """Mostly where T is small, which no norm of the whole sees."""
    fault, T = pick(rng, ("an entry", "a row", "a column", "all")), T.copy()
    places = np.argwhere(T != 0)
    places = places[np.argsort(np.abs(T[T != 0]))]
    i, j = places[int(len(places) * rng.random() ** 3)]
    where = {"an entry": (i, j), "a row": i, "a column": (slice(None), j), "all": ...}[fault]
    T[where] *= 1 + form.error(rng)
    return fault, form.rounded(T)


def planted(rng, form, A, U, T, V, sides=slice(2)):
    """The fault and the spoiled T, if it makes a line of the product materially wrong."""
    right, (fault, T) = T, spoiled(rng, form, T)
    if np.abs(T - right).max() > 100 * form.eps * np.abs(right).max() and rng.random() < 0.75:
        return None  # Any norm sees these.
    wrong = max(x.max() for x in line_errors(A, U, T, V)[sides]) > form.material
    return (fault, T) if wrong else None


def complete_orthogonal(A, rank, thin):
    """xGEQP3 and xTZRZF, as in xGELSY."""
    n, (U, R, perm) = A.shape[1], scipy.linalg.qr(A, mode="economic", pivoting=True)
    Z = np.eye(n, dtype=A.dtype)
    if rank < n:
        names = "tzrzf", "unmrz" if np.iscomplexobj(A) else "ormrz"
        tzrzf, ormrz = get_lapack_funcs(names, (A,))
        packed, tau, _ = tzrzf(R[:rank])
        Z, R = ormrz(packed, tau, Z)[0], 0 * R
        R[:rank, :rank] = np.triu(packed[:, :rank])
    V = _adjoint(Z)[np.argsort(perm)]
    return (U[:, :rank], R[:rank, :rank], V[:, :rank]) if thin else (U, R, V)


def qr_then_rq(A):
    U, R, perm = scipy.linalg.qr(A, mode="economic", pivoting=True)
    T, Z = scipy.linalg.rq(R[:, np.argsort(perm)], mode="economic")
    return U, T, _adjoint(Z)


def by_svd(A):
    U, s, Vh = np.linalg.svd(A, full_matrices=False)
    return U, np.diag(s), _adjoint(Vh)


def urv_case(rng, condition, order):
    form, kind, (m, n) = any_format(rng), pick(rng, UNITS), tall_shape(rng, 5000)
    m, n = (n, m) if m < 20 and rng.random() < 0.3 else (m, n)
    A = graded(rng, form, m, n, kind, condition(form), order)
    methods = {"tzrzf": partial(complete_orthogonal, rank=min(m, n), thin=rng.random() < 0.5)}
    methods |= {"rq": qr_then_rq} | ({"svd": by_svd} if kind == "plain" else {})
    method = pick(rng, list(methods))
    factors = [form.rounded(M) for M in methods[method](A)]
    if not factors[1].diagonal().all() or xq.rank(A) < min(m, n):
        return None
    return form, f"{form.name}, {kind}, {A.shape}, {method}", A, *factors


def wrong_urv(rng):
    is_sorted = rng.random() < 0.5
    if not (case := urv_case(rng, lambda _: 2.0, (-1, -is_sorted))):
        return None
    form, label, A, U, R, V = case
    if not is_sound(form, A, U, R, V) or not (found := planted(rng, form, A, U, R, V)):
        return None
    # Where V moves columns, an RQ may lose a short entry of a long row, so that is excused.
    if not V.diagonal().all() and (found[0] in ("an entry", "a row") or "both" in label):
        return None
    return Trial(f"{label}, {found[0]}", partial(xq.verify.urv, A, U, found[1], V, **form.options))


def right_urv(rng):
    if not (case := urv_case(rng, partial(any_condition, rng), (0, 0))):
        return None
    form, label, *arguments = case
    return Trial(label, partial(xq.verify.urv, *arguments, **form.options))


def generalized_qr(A, B):
    """What xGGQRF does."""
    (packed, tau), _ = scipy.linalg.qr(A, mode="raw")
    Q, R = scipy.linalg.qr(A)
    name, turn = ("unmqr", "C") if np.iscomplexobj(A) else ("ormqr", "T")
    C = get_lapack_funcs(name, (A,))("L", turn, packed[:, : len(tau)], tau, B, 64 * len(B))[0]
    S, Z = scipy.linalg.rq(C)
    return Q, R, _adjoint(Z), S


def gqr_case(rng, condition, is_sorted):
    form, kind = any_format(rng), pick(rng, UNITS)
    n, m, p = (
        int(rng.integers(30, 80)) if rng.random() < 0.02 else _size(rng),
        *rng.integers(2, 7, 2),
    )
    both = graded(rng, form, n, m + p, kind, 2.0, (-is_sorted, 0))
    rows = np.abs(both).max(axis=1, keepdims=True) if "rows" in kind or "both" in kind else 1
    kind_of_columns = "plain" if kind in ("plain", "graded rows") else "graded columns"
    A, B = (
        form.rounded(
            rows
            / np.max(rows)
            * graded(rng, form, n, k, kind_of_columns, condition(form), (0, way))
        )
        for k, way in ((m, 0), (p, int(is_sorted)))
    )
    factors = map(form.rounded, generalized_qr(A, B))
    return form, f"{form.name}, {kind}, {n}×{m} and {n}×{p}", A, B, *factors


def gqr_trial(name, label, form, A, B, Q, R, V, S):
    """The same factors, turned as the verifier `name` takes them."""
    if name == "grq_columns":
        arguments = [_adjoint(_back(M)) for M in (A, B, Q, R, _adjoint(V), S)]
        return Trial(label, partial(xq.verify.grq, *arguments, shared="columns", **form.options))
    arguments = (A, B, Q, R, V, S) if name == "gqr" else (B, A, Q, S, V, R)
    return Trial(label, partial(getattr(xq.verify, name), *arguments, **form.options))


def wrong_gqr(name, rng):
    form, label, A, B, Q, R, V, S = gqr_case(rng, lambda _: 2.0, True)
    if rng.random() < 0.3:
        found = planted(rng, form, A, Q, R, np.eye(A.shape[1]), slice(1))
        return found and gqr_trial(name, f"{label}, {found[0]} of R", form, A, B, Q, found[1], V, S)
    found = is_sound(form, B, Q, S, V) and planted(rng, form, B, Q, S, V)
    return found and gqr_trial(name, f"{label}, {found[0]} of S", form, A, B, Q, R, V, found[1])


def right_gqr(name, rng):
    form, label, *arguments = gqr_case(rng, partial(any_condition, rng), False)
    return gqr_trial(name, label, form, *arguments)


def chain_case(rng, condition, order):
    """Nonsingular matrices, each made upper triangular by a QR as in the periodic Schur form."""
    form, kind, n = any_format(rng), pick(rng, UNITS), _size(rng)
    chain = [
        graded(rng, form, n, n, kind, condition(form), order) for _ in range(rng.integers(1, 4))
    ]
    if any(xq.rank(A) < n for A in chain):
        return None
    Q, T = [np.eye(n, dtype=form.dtype)], []
    for A in reversed(chain):
        left, triangle = scipy.linalg.qr(A @ Q[0])
        Q, T = [left, *Q], [triangle, *T]
    if not all(M.diagonal().all() for M in T):
        return None
    label = f"{form.name}, {kind}, {len(chain)} of order {n}"
    return form, label, chain, *([form.rounded(M) for M in part] for part in (Q, T))


def chain_trial(rng, label, form, chain, Q, T):
    letter = pick(rng, "UL")
    chain, Q, T = ([_back(M) if letter == "L" else M for M in part] for part in (chain, Q, T))
    return Trial(label, partial(xq.verify.gurv, chain, letter * len(T), Q, T, **form.options))


def wrong_chain(rng):
    if not (case := chain_case(rng, lambda _: 2.0, (-1, -1))):
        return None
    form, label, chain, Q, T = case
    j = rng.integers(len(T))
    link = chain[j], Q[j], T[j], Q[j + 1]
    if not is_sound(form, *link) or not (found := planted(rng, form, *link)):
        return None
    fault, T[j] = found
    return chain_trial(rng, f"{label}, {fault} of T[{j}]", form, chain, Q, T)


def right_chain(rng):
    case = chain_case(rng, partial(any_condition, rng), (0, 0))
    return case and chain_trial(rng, case[1], case[0], *case[2:])


def ggsvd3(A, B):
    """U, V, Q, R, α, β and k. SciPy does not wrap this routine, but its LAPACK has it."""
    (m, n), p, library = A.shape, len(B), ctypes.CDLL(cython_lapack.__file__)
    name = f"LAPACKE_{'sdcz'['fdFD'.index(A.dtype.char)]}ggsvd3"
    routine = getattr(library, f"scipy_{name}", None) or getattr(library, name)
    A, B, (k, l), order = A.copy(), B.copy(), np.zeros((2, 1), np.intc), np.zeros(n, np.intc)
    U, V, Q = (np.zeros((size, size), A.dtype) for size in (m, p, n))
    alpha, beta = np.zeros((2, n), A.real.dtype)
    arguments = k, l, A, n, B, n, alpha, beta, U, m, V, p, Q, n, order
    row_major, jobs = 101, map(ctypes.c_char, b"UVQ")
    pointers = (x if isinstance(x, int) else ctypes.c_void_p(x.ctypes.data) for x in arguments)
    if routine(row_major, *jobs, m, n, p, *pointers):
        return None
    k, rank = int(k[0]), int(k[0] + l[0])
    R = np.vstack([A[:rank], B[m - k : rank - k]] if m < rank else [A[:rank]])[:, n - rank :]
    return U, V, Q, np.triu(R), alpha, beta, k


def true_values(A, B):
    """In descending order of α."""
    found = xq.gsvd_pair(A, B)
    return np.asarray(found.alpha), np.asarray(found.beta)


def value_errors(A, B, alpha, beta, floor):
    """Beside the true values, or beside `floor` times the largest of their kind."""
    order = np.argsort(beta.astype(float) / alpha.astype(float))
    pairs = zip((alpha[order], beta[order]), true_values(A, B), strict=True)
    return max(np.max(np.abs(x - true) / np.maximum(true, floor * true.max())) for x, true in pairs)


def pair_case(rng, condition, kinds, way):
    """The columns of A and B share their units, and each matrix has a unit of its own."""
    form, kind, n = any_format(rng), pick(rng, kinds), int(rng.integers(2, 5))
    m, p = n + rng.integers(0, 3, 2)
    columns = units(rng, form, 1, n, kind)[1]
    columns = np.sort(columns)[::way] if way else columns
    own = units(rng, form, 1, 2, pick(rng, ("plain", "graded columns")))[1]
    rows = "graded rows" if kind == "graded rows" else "plain"
    A, B = (
        form.rounded(
            graded(rng, form, size, n, rows, condition(form), (-abs(way), 0)) * columns * x
        )
        for size, x in zip((m, p), own, strict=True)
    )
    return form, f"{form.name}, {kind}, {m}×{n} and {p}×{n}", A, B


def pair_trial(label, form, A, B, U, V, Q, R, alpha, beta, k):
    parts = (*map(form.rounded, (U, V, Q, R)), *(form.rounded(x).real for x in (alpha, beta)))
    return Trial(label, partial(xq.verify.gsvd_pair, A, B, *parts, k=k, **form.options))


def wrong_pair(rng):
    form, label, A, B = pair_case(rng, lambda _: 2.0, UNITS[:3], pick(rng, (-1, 0, 1)))
    fault = pick(rng, ("a column changed", "a value turned", "R", "as LAPACK has it"))
    if fault in ("a value turned", "R"):
        exact = xq.gsvd_pair(A, B, over="mp:80")
        names = "U", "V", "Q", "R", "alpha", "beta"
        answer = [*(np.asarray(getattr(exact, name)) for name in names), exact.k]
    else:
        changed, j = A.copy(), np.abs(A).max(axis=0).argmin()
        changed[:, j] *= 1 + form.error(rng) * (fault == "a column changed")
        if not (answer := ggsvd3(form.rounded(changed), B)) or len(answer[3]) < A.shape[1]:
            return None
    U, V, Q, R, alpha, beta, k = answer
    if fault == "R":
        U, Q, R, D = map(form.rounded, (U, Q, R, np.diag(alpha)))
        left = U[:, : len(D)].astype(complex) @ D
        if not is_sound(form, A, left, R, Q) or not (found := planted(rng, form, A, left, R, Q)):
            return None
        fault, R = f"{found[0]} of R", found[1]
    else:
        if fault == "a value turned":
            j, alpha, beta = rng.integers(len(alpha)), alpha.copy(), beta.copy()
            (alpha if alpha[j] < beta[j] else beta)[j] *= abs(1 + form.error(rng))
            alpha, beta = (x / np.hypot(alpha, beta) for x in (alpha, beta))
        if "graded rows" in label or value_errors(A, B, alpha, beta, 1e-3) < 2 * form.material:
            return None
    return pair_trial(f"{label}, {fault}", form, A, B, U, V, Q, R, alpha, beta, k)


def right_pair(rng):
    """xGGSVD3 is stable in norm only. On graded data it counts where its values are right."""
    form, label, A, B = pair_case(rng, partial(any_condition, rng), UNITS[:3], 0)
    if not (answer := ggsvd3(A, B)) or not answer[3].diagonal().all():
        return None
    U, V, Q, R, alpha, beta, k = answer
    if "plain" not in label and (len(R) < len(Q) or not value_errors(A, B, alpha, beta, 0) < 1e-3):
        return None
    # Now and then it misses the ratios of its own tests.
    rank = len(R)
    for M, left in ((A, U[:, :rank] * alpha[:rank]), (B, V[:, : rank - k] * beta[k:rank])):
        product = left.astype(complex) @ R[rank - left.shape[1] :] @ _adjoint(Q[:, len(Q) - rank :])
        if np.linalg.norm(M - product, 1) > 10 * len(M) * np.finfo(M.dtype).eps * np.linalg.norm(
            M, 1
        ):
            return None
    return pair_trial(label, form, A, B, *answer)


CAMPAIGNS = [
    Campaign("urv", wrong_urv, right_urv),
    *(
        Campaign(name, partial(wrong_gqr, name), partial(right_gqr, name))
        for name in ("gqr", "grq", "grq_columns")
    ),
    Campaign("gurv", wrong_chain, right_chain),
    Campaign("gsvd_pair", wrong_pair, right_pair),
]
