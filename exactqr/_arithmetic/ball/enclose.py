"""Enclosures of Q and of triangular solves, by bounding a floating-point result afterwards.

Gram–Schmidt or substitution on the balls themselves would lose bits at every column.
"""

import numpy as np
from flint import acb, arb, arb_mat

from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.arrays import ZERO, adjoint_matrix, to_matrix
from exactqr._arithmetic.mp.cholesky import factor_and_inverse
from exactqr._arithmetic.mp.householder import Householder
from exactqr._kernels.arrays import Array, each, from_flint, objects


class Dependent(Exception):
    """The column at `place` could not be proved independent of those before it."""

    def __init__(self, place: int) -> None:
        super().__init__(place)
        self.place = place


def orthonormal(A: Array, bits: int) -> tuple[Array, Array]:
    """Q and the diagonal of R, for every matrix in the balls A; or `Dependent`.

    Let X be upper triangular with a positive diagonal, in practice R⁻¹ of the midpoints. Put
    B = AX and E = BᴴB − I. For column j, let ε bound the Frobenius norm of E's leading block up
    to j, and e the norm of that block's last column. Suppose ε < 2/5.

    Then B has full rank so far, and B = Q(I + U) with I + U = RX. So U + Uᴴ + UᴴU = E, that is
    U = up(E) − up(UᴴU), where up keeps the upper triangle and halves the diagonal.

    1. U's diagonal is real, so x = ‖U‖_F satisfies √2·x ≤ ε + x², which fails at x = ε. The same
       is true with tE for E and 0 ≤ t ≤ 1, and x is continuous in t and starts at 0. So x ≤ ε.
    2. Column j of the equation gives ‖uⱼ‖ ≤ e + ε‖uⱼ‖, so ‖uⱼ‖ ≤ 5e/3.
    3. (I + U)⁻¹ = I − up(E) + up(UᴴU) + (I + U)⁻¹U². In column j the last two terms are at most
       ε‖uⱼ‖ and 5ε‖uⱼ‖/3, together less than 5εe, and they are zero below the diagonal.

    Hence Q ∈ B·(I − up(E) ± 5εe), and Rⱼⱼ ∈ (1 + Eⱼⱼ/2 ± 5εe)/Xⱼⱼ.
    """
    order = A.shape[1]
    X = _preconditioner(A, bits)
    B = to_matrix(A) * to_matrix(X)
    gram = from_flint(adjoint_matrix(B) * B)
    correction, diagonal = arrays.zeros(order, order), arrays.zeros(1, order)[0]
    block_square = ZERO
    for j in range(order):
        above, excess = gram[:j, j], gram[j, j].real - 1
        column_square = square_bound(above)
        own_square = square_bound(objects([excess]))
        block_square += 2 * column_square + own_square
        if not 25 * block_square < 4:
            raise Dependent(j)
        rest = arb(0, (25 * block_square * (column_square + own_square)).upper().sqrt().upper())
        correction[:j, j] = objects([acb(rest, rest) if type(B[0, 0]) is acb else rest]) - above
        correction[j, j] = rest - excess / 2
        diagonal[j] = (1 + excess / 2 + rest) / X[j, j]
    return from_flint(B + B * to_matrix(correction)), diagonal


def solve_upper(R: Array, B: Array) -> Array:
    """R⁻¹B as (XR)⁻¹(XB), where XR is so near to I that substitution hardly widens the balls."""
    for place, entry in enumerate(R.diagonal()):
        if entry.contains(0):
            raise Dependent(place)
    R = np.where(np.tri(len(R), k=-1, dtype=bool), objects([ZERO]), R)
    X = to_matrix(arrays.upper_inverse(arrays.midpoints(R)))
    near_identity = from_flint(X * to_matrix(R))
    for place, entry in enumerate(near_identity.diagonal()):
        if entry.contains(0):
            raise Dependent(place)
    return arrays.back_substitute(near_identity, from_flint(X * to_matrix(B)), enclose=True)


def square_bound(values: Array) -> arb:
    """An upper bound on the sum of all |x|²."""
    sizes = arb_mat(1, values.size, [x.abs_upper() for x in values.flat])
    return (sizes * sizes.transpose())[0, 0].upper()


def root(square: arb) -> arb:
    """The root of a quantity that is not negative, though its ball may reach below zero."""
    if square.is_zero() or square > 0:
        return square.sqrt()
    return arb(0).union(square.abs_upper().sqrt()).nonnegative_part()


def column_norms(A: Array) -> Array:
    return each(root, arrays.column_squares(A))


def _preconditioner(A: Array, bits: int) -> Array:
    """Roughly R⁻¹. Any positive number may stand in for a zero pivot, since all is checked."""
    if quick := factor_and_inverse(to_matrix(A).mid(), bits):
        return quick[1]
    R = Householder(A, bits).R
    for j in np.flatnonzero(~arrays.nonzero(R.diagonal())):
        R[j, j] = arrays.ONE
    return arrays.upper_inverse(R)
