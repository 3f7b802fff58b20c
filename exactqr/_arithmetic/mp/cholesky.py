"""Cholesky QR, which is all large products, for matrices that are far from losing rank.

Forming AᴴA squares the condition number. Extra bits pay for that, and a test of the result tells
whether they were enough.
"""

import numpy as np
from flint import acb_mat, arb_mat

from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.arrays import adjoint_matrix, nearest_entries, to_matrix
from exactqr._arithmetic.precision import working_precision
from exactqr._kernels.arrays import Array, from_flint, objects

#: Below this order Householder's method costs no more, and it keeps more zeros exact.
SMALLEST_ORDER = 24
_EXTRA_BITS = 64
#: A column within 2^−this of the span of those before it, beside its length, ends the attempt.
_LEAST_PIVOT_BITS = 24


class _SmallPivot(Exception):
    pass


def cholesky_qr(A: Array, bits: int) -> tuple[Array, Array] | None:
    """The reduced Q and R, rounded to `bits` bits; None if this method does not suit A."""
    order = min(A.shape)
    with working_precision(bits + _EXTRA_BITS):
        leading = to_matrix(A[:, :order]).mid()
        if (found := factor_and_inverse(leading, bits)) is None:
            return None
        R, inverse = found
        Q = (leading * to_matrix(inverse)).mid()
        triangle = to_matrix(R)
        if not _passes_probe(leading, Q, triangle, R.diagonal(), bits):
            return None
        parts = [triangle]
        if order < A.shape[1]:
            parts.append(adjoint_matrix(Q) * to_matrix(A[:, order:]))
    return nearest_entries(Q, bits), np.hstack([nearest_entries(part, bits) for part in parts])


def factor_and_inverse(A: arb_mat | acb_mat, bits: int) -> tuple[Array, Array] | None:
    """R and R⁻¹ with RᴴR ≈ AᴴA at the working precision, for a FLINT matrix without radii."""
    rows, columns = A.nrows(), A.ncols()
    if columns < SMALLEST_ORDER:
        return None
    arrays.require_room(
        f"The QR of a {rows}×{columns} matrix",
        bits,
        entries=rows * columns,
        products=rows * columns**2,
    )
    gram = from_flint((adjoint_matrix(A) * A).mid())
    floors = arrays.parts(gram.diagonal(), True).re * arrays.power_of_two(-2 * _LEAST_PIVOT_BITS)
    try:
        return _recursive(gram, floors)
    except _SmallPivot:
        return None


def _recursive(gram: Array, floors: Array) -> tuple[Array, Array]:
    if len(gram) == 1:
        if not gram[0, 0].real > floors[0]:
            raise _SmallPivot
        root = gram[0, 0].real.sqrt().mid()
        return objects([root], (1, 1)), objects([(1 / root).mid()], (1, 1))
    head, tail = slice(len(gram) // 2), slice(len(gram) // 2, None)
    R, X = arrays.zeros(*gram.shape), arrays.zeros(*gram.shape)
    R[head, head], X[head, head] = _recursive(gram[head, head], floors[head])
    first = to_matrix(X[head, head])
    corner = (adjoint_matrix(first) * to_matrix(gram[head, tail])).mid()
    rest = to_matrix(gram[tail, tail]) - adjoint_matrix(corner) * corner
    R[tail, tail], X[tail, tail] = _recursive(from_flint(rest.mid()), floors[tail])
    R[head, tail] = from_flint(corner)
    X[head, tail] = from_flint((-(first * corner).mid() * to_matrix(X[tail, tail])).mid())
    return R, X


def _passes_probe(
    A: arb_mat | acb_mat, Q: arb_mat | acb_mat, R: arb_mat | acb_mat, diagonal: Array, bits: int
) -> bool:
    """Whether QᴴQ z ≈ z and Q R w ≈ A w, for a fixed random z and w = z/diag(R)."""
    z = arrays.from_floats(np.random.default_rng(0).standard_normal((len(diagonal), 1)))
    w, probe = to_matrix(z / diagonal[:, None]).mid(), to_matrix(z)
    errors = adjoint_matrix(Q) * (Q * probe) - probe, Q * (R * w) - A * w
    allowed = arrays.power_of_two(-bits)
    return all(x.abs_upper() < allowed for error in errors for x in error.entries())
