"""Powers of two that even out the rows and columns of a matrix. Sizes are base-2 logarithms."""

from typing import NamedTuple

import numpy as np

from exactqr._kernels.arrays import Array

#: Rows or columns whose norms differ by fewer bits than this are left as they are.
_EVEN_ENOUGH = 4
#: Entries that a scaling leaves this many bits below 1 count against it.
_SMALL = (8, 16)
#: The root mean square, in bits, within which entries are taken to be row scale times column scale.
_CLOSE_FIT = 3
_MOST_SWEEPS = 50


class Shifts(NamedTuple):
    """Entry (i, j) is to be multiplied by 2^(rows[i] + columns[j])."""

    rows: Array
    columns: Array

    @property
    def entries(self) -> Array:
        return self.rows[:, None] + self.columns


def spread(sizes: Array) -> float:
    """By how many bits the nonzero ones of these sizes differ."""
    finite = sizes[np.isfinite(sizes)]
    return float(np.ptp(finite)) if finite.size else 0.0


def is_even(sizes: Array) -> bool:
    return spread(sizes) < _EVEN_ENOUGH


def to_unit(sizes: Array) -> Array:
    """The whole shifts that bring these sizes near 1. A zero stays as it is."""
    return -np.round(np.where(np.isfinite(sizes), sizes, 0))


def equilibrating_shifts(logs: Array) -> Shifts:
    """Shifts that bring the largest entry of each row and column near 1, given log₂|aᵢⱼ|.

    With zeros in the matrix, many scalings do that, and some leave it nearly singular. Columns are
    scaled first, unless starting from the rows or from a fit leaves under half the small entries.

    >>> logs = np.array([[60, 60, -np.inf], [0, -np.inf, 0], [-np.inf, 0, 0]])
    >>> float(np.ptp((logs + equilibrating_shifts(logs).entries)[np.isfinite(logs)]))
    0.0
    """
    best, fewest = _from_rows(logs, np.zeros(len(logs)))
    for start in (_row_maxima, _fitted_rows):
        if fewest.any() and (rows := start(logs)) is not None:
            shifts, count = _from_rows(logs, rows)
            if (2 * count < fewest).any() and (count <= fewest).all():
                best, fewest = shifts, count
    return best


def _from_rows(logs: Array, rows: Array) -> tuple[Shifts, Array]:
    """After these row shifts, scale the columns and then the rows; and count the small entries."""
    rows = np.zeros_like(rows) if is_even(rows) else rows
    columns = to_unit((logs + rows[:, None]).max(axis=0))
    sizes = (logs + columns).max(axis=1)
    if not is_even(sizes + rows):
        rows = to_unit(sizes)
    shifts = Shifts(rows, columns)
    scaled = (logs + shifts.entries)[np.isfinite(logs)]
    return shifts, np.array([(scaled < -bits).sum() for bits in _SMALL])


def _row_maxima(logs: Array) -> Array:
    return to_unit(logs.max(axis=1))


def _fitted_rows(logs: Array) -> Array | None:
    """Curtis and Reid's scaling (1972), which no change of units affects: least squares in `logs`.

    None if it fits badly, as when rounding noise stands in for zeros: it would magnify that.
    """
    nonzero = np.isfinite(logs)
    pattern, known = nonzero.astype(float), np.where(nonzero, logs, 0)
    column_sums, row_sums = known.sum(axis=0), known.sum(axis=1)
    in_column, in_row = (np.maximum(pattern.sum(axis=axis), 1) for axis in (0, 1))
    rows = np.zeros(len(logs))
    for _ in range(_MOST_SWEEPS):
        columns = (column_sums - rows @ pattern) / in_column
        rows, before = (row_sums - pattern @ columns) / in_row, rows
        if np.abs(rows - before).max() < 1 / 16:
            break
    misfit = (known - rows[:, None] - columns)[nonzero]
    return to_unit(rows) if np.mean(misfit**2) <= _CLOSE_FIT**2 else None
