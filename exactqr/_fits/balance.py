"""Replace columns, exactly, by well-conditioned ones with the same leading spans."""

from typing import NamedTuple

import numpy as np
from flint import fmpz

from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._fits.linear import ONE, column_tops, integers, product, scaled_floats, units
from exactqr._kernels.arrays import Array, objects
from exactqr._kernels.binary import binary_value

#: The bits by which one round lowers a condition number that doubles cannot resolve.
_GAIN = 40
_CONDITION = 30.0


def balanced(G: Array, condition: float) -> tuple[Array, Array]:
    """G T and an upper triangular T with a positive diagonal, for independent columns.

    Once its columns are scaled, G T has about this `condition` number at most. Each round
    multiplies by a floating-point R⁻¹. However wrong that is, the product is exact, so the
    spans stay, and it is right enough to remove `_GAIN` bits of ill-conditioning.
    """
    columns = G.shape[1]
    T = units(columns, range(columns))
    for _ in range(8 + sum(column_tops(G)) // 16):
        tops = column_tops(G)
        # The rows below keep R⁻¹ finite where the rounded columns are dependent.
        padded = np.vstack([scaled_floats(G, tops), 2.0**-_GAIN * np.eye(columns)])
        R = np.linalg.qr(padded, mode="r")
        if np.linalg.cond(R / np.linalg.norm(R, axis=0)) <= condition:
            break
        inverse = np.triu(np.linalg.inv(R * np.sign(np.diagonal(R))[:, None]))
        step = integers(np.rint(np.ldexp(inverse, 50)))
        step *= objects([ONE << (max(tops) - top) for top in tops])[:, None]
        G, T = product(G, step), product(T, step)
    return G, T


class Balanced(NamedTuple):
    """G = [M b]·T. The fit of its last column by the others leaves a multiple of b's residual.

    Column j over 2^tops[j] is about 1 in size, and those columns are far from dependent.
    """

    G: Array
    T: Array
    tops: list[int]

    @classmethod
    def of(cls, G: Array) -> "Balanced":
        G, T = balanced(G, _CONDITION)
        return cls(G, T, column_tops(G))

    def coefficients(self, z: Array) -> tuple[Array, fmpz]:
        """x and a scale, where x/scale is to M and b what the rationals z are to the scaled G."""
        shifts = objects([binary_value(1, -top) for top in self.tops])
        whole, _ = INTEGERS.clear(np.append(-z, objects([ONE])) * shifts)
        combination = product(self.T, whole)
        return -combination[:-1], combination[-1]
