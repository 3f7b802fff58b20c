"""The oracle for QR in l1 and l∞."""

import math

from numpy.typing import DTypeLike

from exactqr._errors import InputError
from exactqr._generate.oracle import Oracle
from exactqr._matrix.compute import one_of
from exactqr._matrix.entries import Tolerance
from exactqr._problems.norm_qr.norm_qr import norm_qr as in_norm
from exactqr._problems.qr.oracle import qr


def norm_qr(
    m: int,
    n: int,
    *,
    rank: int | None = None,
    cond: Tolerance = None,
    norm: float = 1,
    pivot: bool = False,
    dtype: DTypeLike = "float64",
    seed: int = 0,
) -> Oracle:
    """The matrix of `qr`, and its QR in l1 or l∞. This answer is computed, at that cost.

    >>> oracle = norm_qr(5, 3, cond=1e4)
    >>> oracle.expected.Q @ oracle.expected.R == oracle.inputs[0]
    True
    """
    one_of(norm, "norm", (1, math.inf))
    plain = qr(m, n, rank=rank, cond=cond, pivot=pivot, dtype=dtype, seed=seed)
    if plain.inputs[0].dtype.kind == "c":
        raise InputError(f"QR with norm={norm} is real. Use float32 or float64.")
    options = {"norm": norm, **plain.options}
    return Oracle("norm_qr", plain.inputs, in_norm(*plain.inputs, **options), plain.cond, options)
