"""The Jordan blocks of a pencil over ℚ or ℚ(i), one irreducible factor at a time."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from flint import acb, fmpq_mat, fmpz_mat, fmpz_poly

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.exact.roots import RootMatrix
from exactqr._kernels.arrays import ComplexParts, from_flint, longest, to_flint
from exactqr._kernels.determinant import determinant
from exactqr._limits import require
from exactqr._problems.pencils import algebraic
from exactqr._problems.pencils.blocks import Eigenvalue
from exactqr._problems.pencils.deflation import integer_pencil
from exactqr._problems.pencils.staircase import Sizes, nilpotent_blocks, staircase
from exactqr._progress import track


def factored(arithmetic: Arithmetic, rows: ComplexParts) -> list[Eigenvalue]:
    """The eigenvalues of the square pencil whose [A E] is this integer array."""
    order = rows.shape[0]
    if rows.im is not None and rows.im.any():
        return list(_complex(arithmetic, rows[:, :order], rows[:, order:]))
    A, E = ComplexParts(rows.re[:, :order]), ComplexParts(rows.re[:, order:])
    found = []
    for factor, power in track(determinant(A, E)[0].factor()[1], "Eigenvalues"):
        sizes = _sizes(arithmetic, A, E, factor, power)
        found += [Eigenvalue.of_root(root, sizes) for root in algebraic.roots(factor)]
    return found


def _complex(arithmetic: Arithmetic, A: ComplexParts, E: ComplexParts) -> Iterator[Eigenvalue]:
    """The real form of a pencil has its blocks at λ, and the same again at the conjugate.

    To keep those apart, it is first lifted by a multiple of i until all its eigenvalues are
    above the real axis. They are still named by their own minimal polynomials over ℚ.
    """
    re, im = determinant(A, E)
    norm = re * re + im * im
    candidates = [root for factor, _ in norm.factor()[1] for root in algebraic.roots(factor)]
    lift = int(max(root.point[1] + root.reach for root in candidates)) + 1
    A = A + ComplexParts(-E.as_complex().parts[1] * lift, E.re * lift)
    re, im = determinant(A, E)
    real_forms = ComplexParts(A.embedded()), ComplexParts(E.as_complex().embedded())
    for factor, power in track((re * re + im * im).factor()[1], "Eigenvalues"):
        sizes = _sizes(arithmetic, *real_forms, factor, power)
        vanishes = partial(_may_vanish, factor, lift)
        for root in algebraic.select(candidates, vanishes, factor.degree() // 2):
            yield Eigenvalue.of_root(root, sizes)


def _may_vanish(polynomial: fmpz_poly, lift: int, z: acb) -> bool:
    return polynomial(z + acb(0, lift)).contains(0)


def _sizes(
    arithmetic: Arithmetic, A: ComplexParts, E: ComplexParts, factor: fmpz_poly, power: int
) -> Sizes:
    """The blocks of a real pencil at each root of a factor that divides det(λE − A) so often."""
    if power == 1:
        return (1,)
    if factor.degree() == 1:
        turned = integer_pencil(
            ComplexParts(np.hstack([E.re, A.re * factor[1] + E.re * factor[0]]))
        )
        return staircase(arithmetic, turned, turned, "at a rational eigenvalue").blocks
    value = _evaluated(factor, fmpq_mat(to_flint(E.re)).solve(fmpq_mat(to_flint(A.re))))
    block = RootMatrix.of_elements(INTEGERS, ComplexParts(from_flint(value)))
    return nilpotent_blocks(
        arithmetic, block, factor.degree(), f"a root of degree {factor.degree()}"
    )


def _evaluated(polynomial: fmpz_poly, M: fmpq_mat) -> fmpz_mat:
    """A multiple of polynomial(M), by Horner's rule."""
    order, degree = M.nrows(), polynomial.degree()
    words = degree * (8 + longest(from_flint(M.numer_denom()[0]))) / 64
    require(
        f"A polynomial of degree {degree} in a {order}×{order} matrix",
        seconds=2e-9 * degree * order**3 * words,
        instead='Use over="float64"',
    )
    eye = fmpq_mat(np.eye(order, dtype=int).tolist())
    value = eye * polynomial[degree]
    for power in reversed(range(degree)):
        value = value * M + eye * polynomial[power]
    return value.numer_denom()[0]
