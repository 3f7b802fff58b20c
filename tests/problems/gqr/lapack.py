"""LAPACK's own routines. SciPy wraps only xGGLSE, but exports the addresses of the others."""

import ctypes

import numpy as np
from scipy.linalg import cython_lapack, get_lapack_funcs

_api = ctypes.pythonapi
_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", _api))
_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", _api)
)


def _call(name, dtype, *arguments):
    """Returns INFO. A matrix is followed by its leading dimension, and the workspace comes last."""
    capsule = cython_lapack.__pyx_capi__["sdcz"["fdFD".index(dtype.char)] + name]
    info, arrays = np.zeros(1, np.intc), []
    for each in (*arguments, np.zeros(10_000, dtype), 10_000, info):
        arrays.append(np.array([each], np.intc) if isinstance(each, int) else each)
        if arrays[-1].ndim == 2:
            arrays.append(np.array([max(1, len(each))], np.intc))
    signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))
    signature(_address_of(capsule, _name_of(capsule)))(*(each.ctypes.data for each in arrays))
    return info[0]


def _copies(*arrays):
    return [np.array(each, order="F") for each in arrays]


def gglse(A, b, B, d):
    """x, or None if LAPACK met a pivot that is exactly zero."""
    (A, b, B, d), x = _copies(A, b, B, d), np.zeros(A.shape[1], A.dtype)
    return None if _call("gglse", A.dtype, *A.shape, len(B), A, B, b, d, x) else x


def ggglm(A, B, b):
    (A, B, b), x, u = _copies(A, B, b), *(np.zeros(M.shape[1], A.dtype) for M in (A, B))
    return None if _call("ggglm", A.dtype, *A.shape, len(u), A, B, b, x, u) else (x, u)


def ggqrf(A, B):
    """Q, R, Z and T, with A = QR and B = QTZ."""
    (A, B), first, second = _copies(A, B), *(np.zeros(min(M.shape), A.dtype) for M in (A, B))
    assert not _call("ggqrf", A.dtype, *A.shape, B.shape[1], A, first, B, second)
    return *_unpacked_qr(A, first), *_unpacked_rq(B, second)


def ggrqf(A, B):
    """Q, R, Z and T, with A = RQ and B = ZTQ."""
    (A, B), first, second = _copies(A, B), *(np.zeros(min(M.shape), A.dtype) for M in (A, B))
    assert not _call("ggrqf", A.dtype, len(A), *B.shape, A, first, B, second)
    return *_unpacked_rq(A, first), *_unpacked_qr(B, second)


def _unpacked_qr(packed, tau):
    Q = np.eye(len(packed), dtype=packed.dtype)
    if len(tau):
        Q[:, : len(tau)] = packed[:, : len(tau)]
        Q = get_lapack_funcs("orgqr", (Q,))(Q, tau)[0]
    return Q, np.triu(packed)


def _unpacked_rq(packed, tau):
    rows, columns = packed.shape
    Q = np.eye(columns, dtype=packed.dtype)
    if len(tau):
        Q[-len(tau) :] = packed[-len(tau) :]
        Q = get_lapack_funcs("orgrq", (Q,))(Q, tau)[0]
    return Q, np.triu(packed, columns - rows)
