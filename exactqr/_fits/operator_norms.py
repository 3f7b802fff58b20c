"""The most and the least that ‖Q x‖/‖x‖ can be in lp, exactly or between proved bounds."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq

from exactqr._arithmetic.exact.integers import INTEGERS
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.block import midpoint
from exactqr._arithmetic.precision import working_precision
from exactqr._fits.linear import independent_rows, product, solve, units
from exactqr._fits.norm import Order, fit_seconds, require_fits
from exactqr._fits.polyhedral import LeastAbsolute, Minimax
from exactqr._fits.power import lp_norm
from exactqr._kernels import binary
from exactqr._kernels.arrays import Array, each, from_flint, longest, objects
from exactqr._progress import track

#: The estimated seconds of exact work past which the inverse bound is only enclosed.
_EXACT_SECONDS = 10
_ITERATIONS = 12


class Range(NamedTuple):
    low: fmpq
    high: fmpq


class Columns(NamedTuple):
    """The matrix whose column j is core[:, j]·scales[j], for integers and positive rationals."""

    core: Array
    scales: Array

    def balls(self) -> Array:
        return each(arb, self.core) * each(arb, self.scales)


def operator_norm(Q: Columns, order: Order) -> Range:
    """‖Q‖ₚ."""
    sizes = np.abs(Q.core)
    by_columns = max(sizes.sum(axis=0) * Q.scales)
    if order == 1:
        return Range(by_columns, by_columns)
    whole, denominator = INTEGERS.clear(Q.scales)
    by_rows = fmpq(max(product(sizes, whole)), denominator)
    if order == math.inf:
        return Range(by_rows, by_rows)
    with working_precision(_bits(Q)):
        balls = Q.balls()
        reached = max(
            _lower(_norm_ratio(balls, x, order)) for x in _power_iterates(_floats(balls), order)
        )
        return Range(reached, _upper(_norm_bound(balls, order)))


def minimum_modulus(Q: Columns, order: Order) -> Range:
    """min ‖Q x‖ₚ/‖x‖ₚ, which for a tall Q is more than 1/‖Q⁺‖ₚ."""
    (rows, columns), value = Q.core.shape, None
    if len(independent_rows(Q.core)) < columns:
        return Range(fmpq(0), fmpq(0))
    programs = columns if order == math.inf else 1 << min(columns - 1, 64)
    if order in (1, math.inf) and rows == columns:
        low, high = _inverse_norm(Q, order)
        return Range(1 / high, 1 / low)
    if programs * fit_seconds(Q.core.shape, longest(Q.core)) <= _EXACT_SECONDS:
        if order == math.inf:
            value = min(_distance_from_others(Q, j) for j in track(range(columns), "Conditioning"))
        elif order == 1:
            patterns = list(itertools.product((1, -1), repeat=columns - 1))
            value = min(_on_plane(Q, (1, *s)) for s in track(patterns, "Conditioning"))
    return _bounds_on_least(Q, order) if value is None else Range(value, value)


def _inverse_norm(Q: Columns, order: Order) -> Range:
    """‖Q⁻¹‖. Exact entries are long, so balls first rule out the lines that cannot be largest."""
    size, axis, bits = len(Q.scales), 0 if order == 1 else 1, _bits(Q)
    arrays.require_room("Bounding κ(Q)", bits, entries=size**2, products=2 * size**3)
    with working_precision(bits):
        inverse = arrays.to_matrix(Q.balls()).inv(nonstop=True)
        sums = each(abs, from_flint(inverse)).sum(axis=axis)
        lines = list(range(size))
        if all(map(arb.is_finite, sums)):
            found = Range(max(map(_lower, sums)), max(map(_upper, sums)))
            lines = [line for line in lines if _upper(sums[line]) >= found.low]
            words = size * longest(Q.core) / 64
            if size**2 * (size + len(lines)) * words**1.5 * 3e-10 > _EXACT_SECONDS:
                return found
    require_fits(len(lines), (size, size), longest(Q.core))
    solved, denominator = solve(Q.core if order == 1 else Q.core.T, units(size, lines))
    whole, common = INTEGERS.clear(1 / Q.scales)
    weighted = np.abs(solved) * (whole[:, None] if order == 1 else whole[lines])
    largest = fmpq(max(weighted.sum(axis=0)), denominator * common)
    return Range(largest, largest)


def _distance_from_others(Q: Columns, j: int) -> fmpq:
    """min ‖Q x‖∞ subject to xⱼ = 1. The least of these is attained where ‖x‖∞ = 1."""
    return Minimax().fit(np.delete(Q.core, j, axis=1), Q.core[:, j]).distance * Q.scales[j]


def _on_plane(Q: Columns, sides: Sequence[int]) -> fmpq:
    """min ‖Q x‖₁ subject to Σ sidesⱼ·xⱼ = 1. These planes hold the faces of ‖x‖₁ = 1."""
    signed = Q.scales * objects(list(sides))
    differences = [
        Q.core[:, j] * ratio.p - Q.core[:, 0] * ratio.q
        for j, ratio in enumerate(signed / signed[0])
    ]
    M = np.column_stack(differences)[:, 1:]
    return LeastAbsolute().fit(M, Q.core[:, 0]).distance * Q.scales[0]


def _bounds_on_least(Q: Columns, order: Order) -> Range:
    """Any x bounds it from above, and any L from below: ‖x‖ ≤ ‖L‖‖Q x‖ + ‖I − L Q‖‖x‖."""
    columns = len(Q.scales)
    arrays.require_room(
        "Bounding κ(Q)", _bits(Q), entries=Q.core.size, products=4 * Q.core.size * columns
    )
    with working_precision(_bits(Q)):
        balls = Q.balls()
        matrix = arrays.to_matrix(balls)
        try:
            gram = (matrix.transpose() * matrix).mid()
            inverse = gram.solve(matrix.transpose().mid(), algorithm="approx").mid()
        except ZeroDivisionError:
            inverse = arb_mat(columns, len(balls))
        L = from_flint(inverse)
        floats = _floats(L)
        starts = [floats @ y for y in _power_iterates(floats, order)] + [np.eye(columns)[0]]
        trials = [_descended(_floats(balls), x, order) for x in starts if x.any()]
        high = min(_upper(_norm_ratio(balls, x, order)) for x in trials)
        low = fmpq(0)
        for guess in [L, *_reweighted_inverse(balls, L, order)]:
            defect = arrays.identity(columns) - arrays.product(guess, balls)
            bound = (1 - _norm_bound(defect, order)) / _norm_bound(guess, order)
            low = max(low, _lower(bound)) if bound > 0 else low
    return Range(low, high)


def _reweighted_inverse(Q: Array, L: Array, order: Order) -> list[Array]:
    """A left inverse of smaller norm than Q⁺, by least squares that are weighted over and over."""
    floats, guess = _floats(Q), _floats(L)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        weights = np.ones(len(floats))
        for _ in range(3 * _ITERATIONS if order == 1 else 0):
            # Lawson's rule: a column of L that is longer than the rest costs more next time.
            lengths = np.abs(guess).sum(axis=0)
            weights = np.maximum(weights * lengths / (weights * lengths).max(), 1e-6)
            roots = weights**-0.5
            guess = np.linalg.pinv(floats * roots[:, None]) * roots
        if order == 1 and np.isfinite(guess).all():
            guess = arrays.from_floats(guess)
            return [guess / arrays.product(guess, Q)[0, 0].mid()]
    return []


def _descended(Q: Array, x: Array, order: Order) -> Array:
    """An x that Q shrinks more, by reweighted least squares on the plane that touches its ball."""
    best, least = x, math.inf
    exponent = min(float(order), 8.0)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        for _ in range(3 * _ITERATIONS):
            image = Q @ x
            if (ratio := _float_norm(image, order) / _float_norm(x, order)) < least:
                best, least = x, ratio
            weights = np.maximum(np.abs(image) / np.abs(image).max(), 1e-6) ** (exponent - 2)
            plane = _dual_direction(x, order)
            step = np.linalg.solve(Q.T @ (Q * weights[:, None]), plane)
            x = x / (plane @ x)
            x = x + (step / (plane @ step) - x) / max(1.0, exponent - 1)
    return best


def _power_iterates(M: Array, order: Order) -> list[Array]:
    """Vectors with a large ‖M x‖/‖x‖, by Boyd's power method from its longest rows and columns."""
    dual_order = math.inf if order == 1 else 1 if order == math.inf else order / (order - 1)
    sizes = np.abs(M)
    starts = [np.arange(M.shape[1]) == j for j in np.argsort(-sizes.sum(axis=0))[:3]]
    starts += [M[i] for i in np.argsort(-sizes.sum(axis=1))[:3]]
    found = []
    for x in (start.astype(float) for start in starts if start.any()):
        for _ in range(_ITERATIONS):
            if (slope := M.T @ _dual_direction(M @ x, order)).any():
                x = _dual_direction(slope, dual_order)
        found.append(x)
    return found


def _dual_direction(v: Array, order: Order) -> Array:
    """The gradient of the lp norm at v, up to a positive factor."""
    sizes = np.abs(v) / (np.abs(v).max() or 1)
    if order == math.inf:
        return np.sign(v) * (np.arange(len(v)) == sizes.argmax())
    return np.sign(v) * sizes ** float(order - 1)


def _float_norm(v: Array, order: Order) -> float:
    top = np.abs(v).max()
    return top * np.linalg.norm(v / top, float(order))


def _norm_bound(M: Array, order: Order) -> arb:
    """An upper bound on ‖M‖ₚ, by the Riesz–Thorin theorem from p = 1, 2 and ∞."""
    sizes = each(arb.abs_upper, M)
    one, infinity = (max(each(arb.upper, sizes.sum(axis=axis))) for axis in (0, 1))
    if order in (1, math.inf) or one.is_zero():
        return one if order == 1 else infinity
    gram = arrays.product(M.T, M) if M.shape[0] >= M.shape[1] else arrays.product(M, M.T)
    two = _norm_bound(gram, 1).sqrt().upper()
    share = arb(binary.to_fmpq(1 / Fraction(order)))
    near = (one, 2 * share - 1) if order < 2 else (infinity, 1 - 2 * share)
    through_two = near[0] ** near[1] * two ** (1 - near[1])
    return min(through_two.upper(), (one**share * infinity ** (1 - share)).upper())


def _norm_ratio(Q: Array, x: Array, order: Order) -> arb:
    def norm(vector: Array) -> arb:
        if order == math.inf:
            return max(each(arb.abs_lower, vector)).union(max(each(arb.abs_upper, vector)))
        return lp_norm(vector, arb(binary.to_fmpq(Fraction(order))))

    x = arrays.from_floats(x)
    return norm(arrays.times(Q, x)) / norm(x)


def _floats(balls: Array) -> Array:
    """The midpoints, up to one positive factor."""
    top = max(each(arb.abs_upper, balls).flat)
    return (balls if top.is_zero() else balls / objects([top])).astype(float)


def _bits(Q: Columns) -> int:
    """Enough for the Gram matrix of a Q whose condition is the worst possible, near 2ᵏ."""
    return 128 + 3 * len(Q.scales)


def _lower(x: arb) -> fmpq:
    return binary.binary_value(*midpoint(x.lower()))


def _upper(x: arb) -> fmpq:
    return binary.binary_value(*midpoint(x.upper()))
