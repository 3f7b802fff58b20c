"""Eigenvalues of matrices and pencils, and zeros of systems, as lists and as mappings."""

from functools import partial

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

import exactqr as xq
from benchmarks.verdicts import Campaign, Trial
from benchmarks.verdicts.samples import (
    UNITS,
    any_condition,
    any_format,
    conditioned,
    gaussian,
    pick,
    units,
)

FAULTS = "one eigenvalue", "the least eigenvalue", "one given twice", "a sign", "one left out"


def rounded(form, values):
    """A real format has complex eigenvalues too, and infinite ones."""
    values = np.asarray(values, complex)
    real = form._replace(dtype="float64" if form.bits > 24 else "float32")
    found = real.rounded(values.real).astype(np.result_type(real.dtype, np.complex64))
    found.imag = real.rounded(values.imag)
    return found


def unitary(rng, form, order):
    return np.linalg.qr(gaussian(rng, form, order, order))[0]


def separated(rng, form, order):
    """A normal matrix whose eigenvalues are of one size, and no two of them close."""
    values = np.linspace(1, 2, order) * (-1) ** np.arange(order) * rng.uniform(0.5, 2)
    core = np.diag(values * (np.exp(1j * rng.random()) if "complex" in form.dtype else 1))
    if rng.random() < 0.5 and order > 1:
        core[:2, :2] = values[0] * np.array([[0.6, 0.8], [-0.8, 0.6]])
    Q = unitary(rng, form, order)
    return Q @ core @ Q.conj().T


def well_posed(rng, form):
    """A name, and a matrix whose entries determine each eigenvalue to nearly full precision."""
    order, kind = int(rng.integers(2, 5)), pick(rng, ("dense", "triangular", "two time scales"))
    gap = 10 ** rng.uniform(0, 40 if form.bits > 24 else 10)
    if kind == "dense":
        return kind, separated(rng, form, order)
    if kind == "two time scales":
        blocks = gap * separated(rng, form, 2), separated(rng, form, order - 1)
        return kind, scipy.linalg.block_diag(*blocks[:: pick(rng, (1, -1))])
    values = rng.permutation(np.geomspace(1, 3**order * gap, order)) * rng.choice([-1, 1], order)
    return kind, np.diag(values) + np.triu(gaussian(rng, form, order, order), 1) / 4


def any_matrix(rng, form):
    order = int(rng.integers(2, 6) if rng.random() < 0.98 else rng.integers(6, 16))
    G, Q = gaussian(rng, form, order, order), unitary(rng, form, order)
    grades = np.geomspace(1, form.eps ** rng.uniform(0, 1.5), order)
    nilpotent = np.diag(rng.random(order - 1) < 0.8, 1)
    shear = np.eye(order) + np.tril(rng.integers(-2, 3, (order, order)), -1)
    jordan = pick(rng, (0, 1, -3)) * np.eye(order) + nilpotent
    cluster = 1 + np.arange(order) * 2.0 ** -rng.integers(1, 20)
    kinds = {
        "Gaussian": G,
        "ill conditioned": conditioned(rng, form, order, order, any_condition(rng, form)),
        "Hermitian": Q * grades @ Q.conj().T,
        "graded": G * np.sqrt(np.outer(*[rng.permutation(grades)] * 2)),
        "sparse": G * (rng.random(G.shape) < 0.4) * rng.choice(grades, G.shape),
        "defective": shear @ jordan @ np.rint(np.linalg.inv(shear)),
        "nearly defective": Q @ jordan @ Q.conj().T,
        "companion": scipy.linalg.companion(np.poly(cluster)),
        "small integers": np.rint(G),
    }
    kind = pick(rng, list(kinds))
    return kind, kinds[kind]


def wrong_trial(rng, form, label, structure, verify):
    """Plant a fault in the exact eigenvalues, and keep it if no pairing with them is close."""
    blocks = structure.finite_blocks
    truth = np.array([complex(z) for z, sizes in blocks.items() for _ in range(sum(sizes))])
    if not (truth.size and truth.all()):
        return None
    values, fault = rng.permutation(truth), pick(rng, FAULTS)
    if fault == "one left out":
        values = values[1:]
    elif fault == "one given twice":
        values[0] = values[-1] * (1 + 4 * form.eps)
    else:
        place = np.abs(values).argmin() if fault == "the least eigenvalue" else 0
        values[place] *= -1 if fault == "a sign" else 1 + form.error(rng)
    values = rounded(form, values)
    if len(values) == len(truth):
        is_far = np.abs(values[:, None] - truth) > form.material * np.abs(truth)
        if not is_far[linear_sum_assignment(is_far)].any():
            return None
    claim = dict.fromkeys(values, 1) if rng.random() < 0.3 else values
    verdict = partial(verify, finite_blocks=claim, **form.options)
    return Trial(f"{form.name}, {label}: {fault}", verdict)


def right_trial(form, label, values, verify):
    if np.isnan(values[~np.isinf(values)]).any():
        return None
    verdict = partial(verify, finite_blocks=rounded(form, values), **form.options)
    return Trial(f"{form.name}, {label}", verdict)


def in_units(rng, form, A):
    scales, _ = units(rng, form, len(A), 0, kind := pick(rng, UNITS[::2]))
    return kind, form.rounded(scales[:, None] * A / scales)


def wrong_matrix(rng):
    form = any_format(rng)
    name, A = well_posed(rng, form)
    kind, A = in_units(rng, form, A)
    verify = partial(xq.verify.jordan_structure, A)
    return wrong_trial(rng, form, f"{name}, {kind}", xq.jordan_structure(A), verify)


def right_matrix(rng):
    form = any_format(rng)
    name, A = any_matrix(rng, form)
    kind, A = in_units(rng, form, A)
    # Some builds of SciPy do not undo xGEEV's scaling of a float32 matrix outside this range.
    is_moderate = 1e-12 < np.abs(A).max() < 1e12
    values = pick(rng, (np.linalg, scipy.linalg)[: 1 + is_moderate]).eigvals(A)
    return right_trial(form, f"{name}, {kind}", values, partial(xq.verify.jordan_structure, A))


def wrong_pencil(rng):
    form, kind = any_format(rng), pick(rng, UNITS)
    name, A = well_posed(rng, form)
    E = unitary(rng, form, len(A)) if name == "dense" else np.eye(len(A))
    A = E @ A
    other = pick(rng, ("regular", "an infinite eigenvalue", "a right index", "both indices"))
    if other != "regular":
        extra = {
            "an infinite eigenvalue": ([[1]], [[0]]),
            "a right index": ([[0, 1]], [[1, 0]]),
            "both indices": ([[0, 1], [0, 0]], [[1, 0], [0, 0]]),
        }[other]
        A, E = map(scipy.linalg.block_diag, (A, E), extra)
    rows, columns = units(rng, form, *A.shape, kind)
    A, E = (form.rounded(rows[:, None] * M * columns) for M in (A, E))
    verify = partial(xq.verify.kronecker_structure, A, E)
    return wrong_trial(rng, form, f"{name}, {other}, {kind}", xq.kronecker_structure(A, E), verify)


def by_qz(rng, form, label, A, E, verify):
    """xGGEV does not balance. So it gets the pencil before its units change by powers of two."""
    A, E, kind = form.rounded(A), form.rounded(E), pick(rng, UNITS)
    if xq.kronecker_structure(A, E).right_indices:
        return None
    rows, columns = (np.exp2(np.rint(np.log2(x))) for x in units(rng, form, *A.shape, kind))
    values = scipy.linalg.eigvals(A, E)
    return right_trial(form, f"{label}, {kind}", values, verify(A, E, rows, columns))


def right_pencil(rng):
    form = any_format(rng)
    name, A = any_matrix(rng, form)
    if name in ("graded", "sparse"):
        return None
    order = len(A)
    kinds = {
        "E orthogonal": unitary(rng, form, order),
        "E ill conditioned": conditioned(rng, form, order, order, any_condition(rng, form)),
        "E singular": np.diag(np.arange(order) > 0),
    }
    kind = pick(rng, list(kinds))

    def verify(A, E, rows, columns):
        scaled = (rows[:, None] * M * columns for M in (A, E))
        return partial(xq.verify.kronecker_structure, *scaled)

    A = kinds[kind] @ A if kind == "E orthogonal" else A
    return by_qz(rng, form, f"{name}, {kind}", A, kinds[kind], verify)


def system_verifier(M, states):
    n = states
    return partial(xq.verify.system_structure, M[:n, :n], M[:n, n:], M[n:, :n], M[n:, n:])


def system_units(M, states, rows, columns):
    """A state has one unit, in its row and its column."""
    return rows[:, None] * M * np.concatenate([1 / rows[:states], columns[states:]])


def wrong_system(rng):
    """The zeros are the eigenvalues of A − B D⁻¹C."""
    form, kind = any_format(rng), pick(rng, UNITS)
    n, m = int(rng.integers(2, 5)), int(rng.integers(1, 3))
    B, C, D = gaussian(rng, form, n, m) / 2, gaussian(rng, form, m, n) / 2, unitary(rng, form, m)
    M = np.block([[separated(rng, form, n) + B @ D.conj().T @ C, B], [C, D]])
    M = form.rounded(system_units(M, n, *units(rng, form, n + m, n + m, kind)))
    if rng.random() < 0.3:
        M, kind = np.vstack([M, 2 * M[-1]]), f"{kind}, a repeated output"
    verify = system_verifier(M, n)
    return wrong_trial(rng, form, kind, xq.system_structure(*verify.args), verify)


def right_system(rng):
    form, n = any_format(rng), int(rng.integers(2, 5))
    name = pick(rng, ("proper", "strictly proper", "a multiple zero"))
    m = 1 if name == "a multiple zero" else int(rng.integers(1, 3))
    M = gaussian(rng, form, n + m, n + m)
    M[n:, n:] *= name == "proper"
    if name == "a multiple zero":
        M[:n] = np.hstack([scipy.linalg.companion(np.poly(-1 - np.arange(n))), np.eye(n, 1)])
        M[n, :n] = np.poly([rng.integers(-7, 3)] * (n - 1))

    def verify(M, _, rows, columns):
        return system_verifier(system_units(M, n, rows, columns), n)

    return by_qz(rng, form, name, M, np.diag(np.arange(n + m) < n), verify)


CAMPAIGNS = (
    Campaign("jordan_structure", wrong_matrix, right_matrix),
    Campaign("kronecker_structure", wrong_pencil, right_pencil),
    Campaign("system_structure", wrong_system, right_system),
)
