"""The scales of a fit in l1 or l∞, on which an outlier or an offset in b has no effect.

Everything here is a base-2 logarithm in floats, with −inf for zero. It only says on which scale an
error is measured, so no bound rests on its accuracy.
"""

import numpy as np

from exactqr._fits.linear import column_tops, scaled_floats
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, each

#: A coefficient below eps to this power of its scale is zero but for rounding.
ZERO_POWER = 3 / 4
#: How many bits below the other values such an error lies.
_NOISE = 51, 57


def logs_of(rationals: Array) -> Array:
    return each(binary.log2, rationals).astype(float)


def integer_logs(M: Array) -> Array:
    """`logs_of` for a large matrix of integers."""
    tops = column_tops(M)
    with np.errstate(under="ignore", divide="ignore"):
        logs = np.log2(np.abs(scaled_floats(M, tops))) + tops
    cut = logs < np.array(tops) - 800
    logs[cut] = logs_of(M[cut])
    return logs


def largest_terms(A: Array, x: Array) -> Array:
    """maxⱼ |aᵢⱼxⱼ| for each row."""
    return (A + x).max(axis=1, initial=-np.inf)


def coefficient_scales(A: Array, b: Array, x: Array) -> Array:
    """For each j, the size at which xⱼ would matter in some row: min max(|bᵢ|, |aᵢₖxₖ|)/|aᵢⱼ|.

    A few rows may be zero but for rounding, so the least quotient is not taken as it is. The lower
    quartile is too large where a column decays. Lifting the smallest rows to the quartile of all
    rows is too large where the rows fall into groups. The lesser of the two serves both.

    >>> ones, b = np.zeros((5, 1)), np.log2([1, 2, 3, 4, 1e300])
    >>> np.exp2(coefficient_scales(ones, b, np.log2([4.0]))).tolist()
    [4.0]
    """
    sizes = np.maximum(largest_terms(A, x), b)
    tops = A.max(axis=0, initial=-np.inf)
    with np.errstate(invalid="ignore"):
        rows = largest_terms(A, np.where(np.isfinite(tops), -tops, 0))
        level = _lower_quartiles((sizes - rows)[:, None])
        lifted = np.maximum(sizes, rows + level) if np.isfinite(level) else sizes
        quartiles = _lower_quartiles(sizes[:, None] - A)
        scales = np.minimum(quartiles, _known(lifted[:, None] - A).min(axis=0, initial=np.inf))
    # A zero column has no scale of its own.
    return np.where(np.isfinite(scales), scales, x.max(initial=-np.inf))


def _known(logs: Array) -> Array:
    return np.where(np.isfinite(logs), logs, np.inf)


def _lower_quartiles(logs: Array) -> Array:
    """Of the finite entries of each column, and inf if it has none. Of up to five, the least.

    Where that is a double's rounding error beside the median, as cos(π/2) is, it is the median.
    """
    ordered = np.sort(np.vstack([_known(logs), np.full(logs.shape[1], np.inf)]), axis=0)
    counts, columns = np.isfinite(logs).sum(axis=0), np.arange(logs.shape[1])
    quartiles = ordered[np.maximum(counts - 2, 0) // 4, columns]
    medians = ordered[np.maximum(counts - 1, 0) // 2, columns]
    below = medians - quartiles
    return np.where((_NOISE[0] <= below) & (below <= _NOISE[1]), medians, quartiles)


def natural_scales(scales: Array, x: Array, eps: float, power: float = 1 / 2) -> Array:
    """eps^power of its scale for a coefficient that is zero but for rounding, and else zero.

    A slope beside a large offset is small, and is read all the same.
    """
    return np.where(x <= scales + ZERO_POWER * eps, scales + power * eps, -np.inf)


def beside_offset(A: Array, x: Array) -> Array:
    """The second largest |aᵢⱼxⱼ| in each row: about what b is without an offset."""
    return np.sort(np.hstack([np.full((len(A), 2), -np.inf), A + x]), axis=1)[:, -2]
