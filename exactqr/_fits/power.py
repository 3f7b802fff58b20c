"""lp for 1 < p < ∞, by Newton's method along a path that starts from least squares.

It minimizes Σ(rᵢ² + μ²)^(p/2). Above 2, p doubles at each stage; below 2, where |r|ᵖ has no
second derivative at zero, μ falls. The result stands only if its duality gap is below rounding.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq, fmpz

from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.block import midpoint
from exactqr._arithmetic.precision import working_precision
from exactqr._errors import InputError, Undecided
from exactqr._fits.balance import Balanced
from exactqr._fits.linear import ONE, product
from exactqr._fits.norm import Fit, Norm
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, each, objects
from exactqr._limits import require

_GUARD_BITS = 12
#: How near to its own minimum a stage comes before the next begins, in bits of the objective.
_STAGE_BITS = 16


class Power(Norm):
    def __init__(self, order: Fraction, weights: Array | None, weight_scale: fmpz) -> None:
        super().__init__(weights, weight_scale)
        self.order = order

    def admit(self, bits: int | None) -> None:
        if bits is None:
            raise InputError(
                f"The best fit in {self} is not rational, and its digits cannot be proved here. "
                'Use over="float64" or over="mp:50", or the norm 1, 2 or math.inf.'
            )

    def fit_outside(self, M: Array, b: Array, bits: int) -> Fit:
        rows, columns = M.shape
        require(
            f"An {self} fit with {rows}×{columns} entries",
            seconds=rows * (200 + columns * (10 + columns / 4)) * 2e-6 * (1 + bits / 100) ** 2,
            memory=rows * columns * (1000 + 4 * bits),
        )
        problem = Balanced.of(self.weighted(np.column_stack([M, b])))
        order, goal = binary.to_fmpq(self.order), bits + _GUARD_BITS
        extreme = abs(round(binary.log2(order - 1)))
        with working_precision(3 * goal + 2 * extreme + 32):
            G = each(arb, problem.G) / objects([arb(ONE << top) for top in problem.tops])
            z, dual = _Newton(G[:, :-1], G[:, -1], goal).minimize(arb(order))
            x, scale = problem.coefficients(each(lambda c: _rational(c, 3 * goal, -3 * goal), z))
            residual = b * scale - product(M, x)
            balls = each(arb, self.weighted(residual))
            length = lp_norm(balls, arb(order))
            dual = dual / lp_norm(dual, arb(order / (order - 1)))
            distance = length / scale
            if not abs(1 - dual.dot(balls) / length).mid() < arb(2) ** -bits:
                raise Undecided(
                    f"Newton's method did not reach the best fit in {self}. For a p this extreme, "
                    "use norm=1 or norm=math.inf."
                )
        whole, dual_scale = INTEGERS.clear(each(lambda y: _rational(y, goal, -3 * goal), dual))
        # Lengths that are equal but for Newton's errors come out equal, so pivots tie.
        length = _rational(distance, goal) * scale / self.weight_scale
        dual, dual_scale = self.weighted(whole), dual_scale * self.weight_scale
        return Fit(x, scale, residual, length, dual, dual_scale, True)


def lp_norm(vector: Array, order: arb) -> arb:
    """An enclosure of ‖vector‖ₚ, at the working precision."""
    sizes = [abs(entry) for entry in vector.tolist() if not entry.is_zero()]
    top = max((size.upper() for size in sizes), default=arrays.ZERO)
    if top.is_zero():
        return top

    def power(size: arb) -> arb:
        return size**order if size > 0 else arrays.ZERO.union(size.upper() ** order)

    return top * sum(power(size / top) for size in sizes) ** (1 / order)


def _rational(x: arb, bits: int, lowest: float = -math.inf) -> fmpq:
    """The midpoint rounded to `bits` bits, with none below 2^lowest."""
    return binary.binary_value(*binary.nearest(midpoint(x), bits, lowest))


class _Point(NamedTuple):
    """Coefficients z, with the residual r, the terms r² + μ², their powers, and the objective."""

    z: Array
    residual: Array
    terms: Array
    powers: Array
    value: arb


class _Newton:
    """min ‖b − M z‖ₚ for a well-conditioned [M b], on the midpoints of Arb's numbers."""

    def __init__(self, M: Array, b: Array, bits: int) -> None:
        self.M, self.b, self.bits = arrays.midpoints(M), arrays.midpoints(b), bits
        self.flint = arrays.to_matrix(self.M)
        self.tiny = arb(2) ** -bits
        self.order, self.mu = arb(2), self.tiny

    def minimize(self, order: arb) -> tuple[Array, Array]:
        """The minimizer, and a multiple of its dual vector."""
        z = self._solve(arrays.zeros(1, len(self.b))[0] + 1, self.b)
        if self.M.size:
            z = self._raising(order, z) if order > 2 else self._sharpening(order, z)
        self.order, self.mu = order, self.tiny
        point, _, dual, _ = self._centre(z, 2 * self.bits)
        return point.z, dual

    def _raising(self, order: arb, z: Array) -> Array:
        """Near l∞ the minimizer is almost linear in 1/p, so each stage predicts the next."""
        while 2 * self.order < order:
            self.order *= 2
            last, z = z, self._centre(z, _STAGE_BITS)[0].z
            if self.order > 4:
                z = z + (z - last) * (1 - self.order / order).min(arb(0.5))
        return z

    def _sharpening(self, order: arb, z: Array) -> Array:
        """Each stage follows the tangent of the path, and is longer if the last one was easy."""
        self.order, self.mu, stride = order, arb(1) / 4, 2
        while self.mu > self.tiny:
            point, curvature, _, steps = self._centre(z, _STAGE_BITS - arrays.log2(self.mu))
            stride = 2 * stride if steps <= 2 else max(2, stride // 2) if steps > 5 else stride
            mu = max(self.mu / 2**stride, self.tiny)
            drift = point.residual * point.powers / (point.terms * point.terms)
            z = point.z + self._solve(curvature, drift * ((order - 2) * self.mu * (mu - self.mu)))
            self.mu = mu
        return z

    def _centre(self, z: Array, bits: float) -> tuple[_Point, Array, Array, int]:
        """The minimum at this p and μ to `bits` bits, its curvatures, its dual, the steps taken."""
        point, close = self._at(z), arb(2) ** -math.ceil(bits)
        for steps in range(100 + 2 * self.bits):  # noqa: B007
            slopes = point.powers / point.terms
            gradient = arrays.midpoints(slopes * point.residual)
            bends = 1 + (self.order - 2) * (point.residual * point.residual / point.terms)
            curvature = arrays.midpoints(slopes * bends)
            if self.order > 2:
                # Rows that add nothing to the sum would leave the Hessian singular.
                curvature = curvature + max(curvature) * self.tiny**2
            step = self._solve(curvature, gradient)
            change = self._times(step)
            fall = (self.order * gradient.dot(change)).mid()
            better = self._search(point, step, fall) if fall > close * point.value else None
            if better is None:
                break
            point = better
        return point, curvature, arrays.midpoints(gradient - curvature * change), steps

    def _search(self, start: _Point, step: Array, fall: arb) -> _Point | None:
        """Armijo's rule; and a step that falls by more than foreseen is doubled while it gains."""
        point, size = self._at(start.z + step), arb(1)
        if start.value - point.value > fall * 0.55:
            while (longer := self._at(start.z + step * (2 * size))).value < point.value:
                point, size = longer, 2 * size
        while not start.value - point.value > fall * size / 8:
            size /= 2
            if size < self.tiny**2:
                return None
            point = self._at(start.z + step * size)
        return point

    def _at(self, z: Array) -> _Point:
        z = arrays.midpoints(z)
        residual = arrays.midpoints(self.b - self._times(z))
        terms = arrays.midpoints(residual * residual + self.mu * self.mu)
        powers = arrays.midpoints(terms ** (self.order / 2))
        return _Point(z, residual, terms, powers, powers.sum().mid())

    def _times(self, z: Array) -> Array:
        return objects((self.flint * arb_mat(len(z), 1, z.tolist())).mid().entries())

    def _solve(self, curvature: Array, gradient: Array) -> Array:
        """(Mᵀ·diag(curvature)·M)⁻¹ Mᵀ·gradient."""
        if not self.M.size:
            return objects([])
        transposed = self.flint.transpose()
        hessian = transposed * arrays.to_matrix(self.M * curvature[:, None]).mid()
        right = transposed * arrays.to_matrix(gradient[:, None]).mid()
        return objects(hessian.mid().solve(right.mid(), algorithm="approx").mid().entries())
