"""Whether some numbers are, all together, the eigenvalues of a pencil near A − λE.

Let p and q be the monic polynomials with the true and the claimed eigenvalues as roots. If q
belongs to a pencil at the relative distance δ, then to first order q/p is constant but for a
relative error of δ·κ(x), where κ(x) = (‖A‖ + |x|‖E‖)·‖(A − xE)⁺‖. The figure is the largest

    (the relative difference of q/p at x and at x₀) / max(κ(x), κ(x₀))

over some points x, for an x₀ far from the spectrum. At a claimed eigenvalue that is its backward
error, σ_min(A − xE)/(‖A‖ + |x|‖E‖). The other points find an eigenvalue that is missing, and a
cluster whose mean has moved.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np
from flint import acb, acb_mat, arb

from exactqr._arithmetic.precision import working_precision
from exactqr._bounds.figure import UNKNOWN, Bounds, Effort, Figure, greatest
from exactqr._bounds.precise import arb_bounds
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, each, objects
from exactqr._limits import require
from exactqr._problems.pencils.balancing import Balancing
from exactqr._problems.pencils.spectrum import Pair, Spectrum
from exactqr._progress import track

FORMULA = "the backward error, such as σ_min(A − λE)/(‖A‖ + |λ|‖E‖),"
#: Points are set off in this direction, on which no eigenvalue is likely to lie.
_DIRECTION = complex(math.cos(1.1), math.sin(1.1))


def backward_error(
    spectrum: Spectrum,
    pairs: list[Pair],
    balancing: Balancing,
    *,
    eps: Fraction,
    floor: Fraction,
    limit: Fraction,
) -> Figure:
    """The figure, bounded no more tightly than it takes to tell on which side of `limit` it is.

    Eigenvalues below `floor` are rounded as if they were that large.
    """
    pairs = [pair for pair in pairs if not pair.is_exact]
    order = max(spectrum.A.shape)

    @cache
    def bounds(bits: int) -> Bounds:
        require(
            f"The backward error of {len(pairs)} eigenvalues",
            seconds=3e-6 * len(pairs) * order**2 * (1 + bits / 256),
        )
        with working_precision(bits):
            pencil = _Resolvent(spectrum, balancing, floor, bits)
            roots = [pair.balls(bits) for pair in pairs]
            places, points = zip(*_points(pairs, roots, balancing, eps), strict=True)
            ceilings = [pencil.ceiling(x) for x in track(points, "Backward error")]
            centre = points[max(range(len(points)), key=lambda k: ceilings[k][1])]
            changes = [_change(roots, x, centre) for x in points]
            base = pencil.condition(centre)
            found = [
                Bounds(Fraction(0), (change / greatest([base, ceiling])).high)
                for change, (ceiling, _) in zip(changes, ceilings, strict=True)
            ]
            suspects = sorted(range(len(points)), key=lambda k: -found[k].high)
            for k in suspects:
                if found[k].high < limit:
                    break
                close = changes[k] / greatest([base, pencil.condition(points[k])])
                found[k] = Bounds(close.low, min(close.high, found[k].high), places[k])
                if close.low >= limit:
                    break
        return greatest(found)

    # Nothing is gained by a further effort once the side is known.
    return Figure(lambda effort: bounds(max(effort.bits, 128) + order), math.inf)


def _points(
    pairs: list[Pair], roots: list[tuple[acb | None, acb | None]], units: Balancing, eps: Fraction
) -> Iterator[tuple[str, acb]]:
    """At each claim, between it and the truth, and at the scale of each eigenvalue and block."""
    half, nudge = acb(_DIRECTION / 2), acb(_DIRECTION) * binary.to_fmpq(eps / 16)
    for pair, (claimed, true) in zip(pairs, roots, strict=True):
        near = [(claimed if true is None else true) * (1 + half)]
        if claimed is not None:
            # An eigenvalue itself would leave nothing to invert.
            near.append(claimed + nudge * (near[0] if claimed.is_zero() else claimed))
        if claimed is not None and true is not None:
            near.append(true + half * (claimed - true))
        yield from ((pair.place, x.mid()) for x in near if not x.mid().is_zero())
    for exponent in np.unique(np.rint(units.a - units.e)).tolist():
        yield from (("", (half * arb(2) ** (exponent + k)).mid()) for k in (-1, 1, 3))


def _change(roots: list[tuple[acb | None, acb | None]], x: acb, centre: acb) -> Bounds:
    """|r(x) − r(x₀)|/max(|r(x)|, |r(x₀)|), for r = q/p. An infinite root has no factor."""
    first = second = acb(1)
    for claimed, true in roots:
        if claimed is not None:
            first, second = first * (x - claimed), second * (centre - claimed)
        if true is not None:
            first, second = first * (centre - true), second * (x - true)
    change = arb_bounds(first - second) / greatest(map(arb_bounds, (first, second)))
    return Bounds(change.low, min(change.high, Fraction(2)))


class _Resolvent:
    """M(x) = W(A − xE)W′ in balanced units. Use it inside `working_precision`.

    The diagonal W and W′ hold (‖A‖ + |x|‖E‖)^(−1/2), for the block of each row and column.
    """

    def __init__(self, spectrum: Spectrum, units: Balancing, floor: Fraction, bits: int) -> None:
        rows, columns, self._a, self._e = (
            each(lambda log: (arb(2) ** log).mid(), logs.astype(float))
            for logs in (units.rows, units.columns, units.a, units.e)
        )
        self._rank, self._floor, self._bits = spectrum.rank, binary.to_fmpq(floor), bits
        self._rows, self._columns = units.row_blocks, units.column_blocks
        self._entries = [
            rows[:, None] * M.value(Effort("balls", bits)).entries * columns
            for M in (spectrum.A, spectrum.E)
        ]
        if len(rows) < len(columns):
            self._entries = [M.T for M in self._entries]
            self._rows, self._columns = self._columns, self._rows
        self._A, self._E = (acb_mat(M.tolist()) for M in self._entries)
        self._floats = [
            self._weighted(M, each(arb.rsqrt, norms)).astype(complex)
            for M, norms in zip(self._entries, (self._a, self._e), strict=True)
        ]

    def _weighted(self, M: Array, weights: Array) -> Array:
        return weights[self._rows, None] * M * weights[self._columns]

    def _weights(self, x: acb) -> Array:
        return each(arb.rsqrt, self._a + self._e * objects([abs(x) + self._floor]))

    def ceiling(self, x: acb) -> tuple[Bounds, float]:
        """Cheap bounds on κ(x), from ‖M v‖ for a float singular vector v; and roughly 1/κ(x)."""
        weights = self._weights(x)
        shares = self._a * weights**2, self._e * weights**2 * objects([abs(x)])
        A, E = (
            self._weighted(M, np.sqrt(share.astype(float)))
            for M, share in zip(self._floats, shares, strict=True)
        )
        _, values, Vh = np.linalg.svd(A - complex(x / abs(x)) * E, full_matrices=False)
        if self._rank < len(values):
            return UNKNOWN, values[self._rank - 1]
        v = each(acb, Vh[-1].conj())
        u = acb_mat(len(v), 1, (v * weights[self._columns]).tolist())
        image = objects((self._A * u - self._E * u * x).entries()) * weights[self._rows]
        return Bounds((_length(v) / _length(image)).low, math.inf), values[-1]

    def condition(self, x: acb) -> Bounds:
        """κ(x) = ‖M(x)⁺‖, in Frobenius's norm."""
        A, E = self._entries
        order, is_deficient = A.shape[1], self._rank < A.shape[1]
        require(
            f"The pseudoinverse of a {len(A)}×{order} pencil",
            seconds=3e-7 * order ** (3 + is_deficient) * (1 + self._bits / 256),
        )
        with working_precision(2 * self._bits):
            M = acb_mat(self._weighted(A - E * objects([x]), self._weights(x)).tolist())
            gram = M.conjugate().transpose() * M
            if is_deficient:
                # The last two elementary symmetric functions of the nonzero σᵢ² give Σ 1/σᵢ².
                last, before = map(arb_bounds, gram.charpoly().coeffs()[order - self._rank :][:2])
                return (before / last).sqrt(64) if last.low else UNKNOWN
            try:
                return arb_bounds(gram.inv().trace()).sqrt(64)
            except ZeroDivisionError:
                return UNKNOWN


def _length(vector: Array) -> Bounds:
    return arb_bounds(sum((z * z.conjugate() for z in vector), acb(0))).sqrt(64)
