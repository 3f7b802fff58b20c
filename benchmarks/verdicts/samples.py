"""Formats, shapes and matrices for the campaign."""

from typing import NamedTuple

import numpy as np


class Format(NamedTuple):
    """LAPACK has no half precision, so such an answer is float32's, rounded to `bits` bits."""

    name: str
    dtype: str
    bits: int

    @property
    def eps(self):
        return 2.0**-self.bits

    @property
    def is_half(self):
        return self.bits < 24

    @property
    def options(self):
        """For the verifier."""
        return {"eps": self.eps} if self.is_half else {}

    def rounded(self, array):
        if self.is_half:
            mantissas, exponents = np.frexp(np.asarray(array, dtype=float))
            array = np.ldexp(np.rint(np.ldexp(mantissas, self.bits)), exponents - self.bits)
        return np.asarray(array).astype(self.dtype)

    def error(self, rng):
        """A relative error to plant: from 2e-3 up, or from 256 roundings in half precision."""
        least = max(2e-3, min(256 * self.eps, 1))
        return rng.choice([-1, 1]) * least * (2 / least) ** rng.random() ** 2

    @property
    def material(self):
        """What counts as wrong. In half precision, 1e-3 is no more than rounding does."""
        return max(1.5e-3, min(200 * self.eps, 0.9))


FORMATS = (
    Format("float64", "float64", 53),
    Format("float32", "float32", 24),
    Format("complex128", "complex128", 53),
    Format("complex64", "complex64", 24),
    Format("float16", "float32", 11),
    Format("bfloat16", "float32", 8),
)
UNITS = "plain", "graded columns", "graded rows", "graded both ways"


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def any_format(rng, *, real=False):
    return pick(rng, [each for each in FORMATS if not (real and "complex" in each.dtype)])


def tall_shape(rng, most_rows=20_000):
    """Mostly small. One in fifty has hundreds or thousands of rows."""
    columns = int(rng.integers(2, 6))
    if rng.random() < 0.02:
        return int(200 * (most_rows / 200) ** rng.random() ** 2), columns
    return columns + int(rng.integers(1, 8)), columns


def gaussian(rng, form, *shape):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if "complex" in form.dtype else values


def conditioned(rng, form, rows, columns, condition=2.0):
    """Entries near 1 in size, and singular values that fall geometrically by `condition`."""
    order = min(rows, columns)
    U, V = (np.linalg.qr(gaussian(rng, form, size, order))[0] for size in (rows, columns))
    return (U * np.geomspace(1, 1 / condition, order)) @ V.T * np.sqrt(max(rows, columns))


def any_condition(rng, form):
    """Ordinary, ill conditioned, or past the numerical rank, in equal shares."""
    return pick(rng, (3.0, form.eps ** -rng.uniform(0.3, 1), form.eps ** -rng.uniform(1, 1.5)))


def units(rng, form, rows, columns, kind):
    """A scale for each row and each column, which are no powers of two, for one of `UNITS`."""
    span = 10 if form.bits > 24 else 4

    def scales(count, graded):
        return 10.0 ** (rng.uniform(-span, span, count) * graded)

    both = kind == "graded both ways"
    return scales(rows, both or "rows" in kind), scales(columns, both or "columns" in kind)
