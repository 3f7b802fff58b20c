"""Bounds on singular values to any accuracy, by refining the right singular vectors in Arb.

The refinement follows Ogita and Aishima (2018, 2019): a first-order correction between values that
are well apart, and a fresh eigenproblem in doubles within each cluster. Only the bounds are proved.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from flint import acb_mat, arb, arb_mat

from exactqr._arithmetic.ball import enclose
from exactqr._arithmetic.ball.float_spectrum import rough_spectrum, to_doubles
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.arrays import ONE, ZERO, adjoint_matrix, to_matrix
from exactqr._arithmetic.mp.block import enclosed
from exactqr._arithmetic.precision import working_precision
from exactqr._kernels.arrays import Array, each, from_flint, objects

_FIRST_BITS = 128
_MARGIN_BITS = 40
#: Above this order, a second and slower SVD in doubles costs far less than a step in Arb.
_LARGE = 60
#: Two values are apart if their gap exceeds their coupling by this many times the order.
_APART = 64


class Refinement:
    """Bounds on the singular values of a tall A without radii, which each step makes tighter."""

    def __init__(self, A: Block) -> None:
        self._A = A
        self.low, self.high, self._start = rough_spectrum(A)
        self._may_retry_doubles = A.shape[1] > _LARGE
        self._bits = _FIRST_BITS
        self._V: arb_mat | acb_mat = None
        self._gram: Array | None = None

    def step(self, goal: int) -> None:
        """`goal` is the number of bits that the caller is after, which only guides the effort."""
        retry, self._may_retry_doubles = self._may_retry_doubles and goal <= 53, False
        if retry:
            self.low, self.high, self._start = rough_spectrum(self._A, careful=True)
            return
        (rows, columns), bits = self._A.shape, self._bits
        arrays.require_room(
            f"Refining the singular values of a {rows}×{columns} matrix",
            bits,
            entries=rows * columns + 4 * columns**2,
            products=(rows + 2 * columns) * columns**2 * (4 if self._A.is_complex else 1),
        )
        with working_precision(bits):
            A = to_matrix(enclosed(self._A, bits))
            if self._gram is None:
                V = to_matrix(arrays.from_floats(self._start))
            else:
                V = _turned(A, self._V, self._gram)
            self._V, defect = _unitary(V, bits)
            B = A * self._V
            self._gram = from_flint(adjoint_matrix(B) * B)
            low, high, coupling = _eigenvalue_bounds(self._gram)
            # Ostrowski: V stretches each squared singular value by a factor within 1 ± defect.
            self.low = each(lambda x: enclose.root(x / (1 + defect)).abs_lower(), low)
            self.high = each(lambda x: enclose.root(x / (1 - defect)).abs_upper(), high)
            reached = arrays.log2(high[0] / coupling) if coupling > 0 else bits
        # At best a step squares the coupling, and the bounds square it again.
        useful = min(4 * reached, reached + max(goal, bits // 8) + _MARGIN_BITS)
        self._bits = max(bits + 1, int(useful))


def _unitary(V: arb_mat | acb_mat, bits: int) -> tuple[arb_mat | acb_mat, arb]:
    """A nearly unitary V made so to about `bits` bits (Newton–Schulz), and ‖VᴴV − I‖ or more."""
    order = V.nrows()
    identity, enough = to_matrix(arrays.identity(order)), arrays.power_of_two(6 - bits) * order
    while True:
        excess = adjoint_matrix(V) * V - identity
        defect = enclose.square_bound(from_flint(excess)).sqrt().upper()
        if defect < enough:
            return V, defect
        # From here the iteration converges; from any V that is further off, start afresh.
        V = (V - V * excess.mid() / 2).mid() if defect < 0.5 else identity


def _eigenvalue_bounds(gram: Array) -> tuple[Array, Array, arb]:
    """Descending bounds for a positive semidefinite matrix, and its largest off-diagonal row sum.

    For positive weights w, let rᵢ = Σⱼ |gᵢⱼ|·wᵢ/wⱼ over j ≠ i. Then the matrix lies between
    diag(gᵢᵢ ∓ rᵢ) in Loewner's order, so its eigenvalues lie between their sorted entries.
    """
    diagonal = each(lambda x: x.real, gram.diagonal())
    sizes = each(lambda x: x.abs_upper(), gram)
    np.fill_diagonal(sizes, ZERO)
    sums = arrays.times(sizes, objects([ONE] * len(gram)))
    # The lengths are the weights that suit the small values of a graded matrix.
    lengths = each(lambda x: ONE if x.is_zero() else x.abs_upper().sqrt().mid(), diagonal)
    radii = sums, lengths * arrays.times(sizes, 1 / lengths)
    low = np.max([_descending(each(arb.lower, diagonal - r)) for r in radii], axis=0)
    high = np.min([_descending(each(arb.upper, diagonal + r)) for r in radii], axis=0)
    low = np.maximum(low, objects([ZERO]))
    for k, i in enumerate(np.argsort(arrays.midpoints(diagonal))[::-1].tolist()):
        # Kato–Temple: if all other eigenvalues are a gap g > r away, this one is within r²/g.
        gaps = [low[k - 1] - diagonal[i]] if k else []
        gaps += [diagonal[i] - value for value in high[k + 1 : k + 2]]
        if gaps and sums[i] < (gap := min(map(arb.lower, gaps))):
            reach = sums[i] * sums[i] / gap
            low[k] = max(low[k], (diagonal[i] - reach).lower())
            high[k] = min(high[k], (diagonal[i] + reach).upper())
    return low, high, max(map(arb.upper, sums))


def _descending(points: Array) -> Array:
    return np.sort(points)[::-1]


def _turned(A: arb_mat | acb_mat, V: arb_mat | acb_mat, gram: Array) -> arb_mat | acb_mat:
    """V times a nearly unitary matrix that brings `gram`, that of A V, nearer to diagonal."""
    values = each(lambda x: x.real.mid(), gram.diagonal())
    order = np.argsort(values)
    values, gram = values[order], arrays.midpoints(gram[np.ix_(order, order)])
    gaps = values - values[:, None]
    coupled = abs(gram) * objects([arb(_APART * len(gram))]) > abs(gaps)
    clusters = list(_clusters(coupled))
    apart = arrays.nonzero(gaps)
    for cluster in clusters:
        apart[cluster, cluster] = False
    turn = arrays.identity(len(gram))
    turn[apart] = gram[apart] / gaps[apart]
    columns = from_flint((V * to_matrix(turn[np.argsort(order)]).mid()).mid())
    for cluster in clusters:
        if 2 * values[cluster.start] < values[cluster.stop - 1]:
            # No shift brings these together, and unsquared they show twice the range in doubles.
            images = to_doubles(from_flint(A * to_matrix(columns[:, cluster])))[0]
            vectors = np.linalg.svd(images, full_matrices=False)[2].conj().T
        else:
            shifted = gram[cluster, cluster].copy()
            np.fill_diagonal(shifted, gaps[cluster.start, cluster])
            vectors = np.linalg.eigh(to_doubles(shifted)[0])[1]
        columns[:, cluster] = arrays.product(columns[:, cluster], arrays.from_floats(vectors))
    return to_matrix(columns).mid()


def _clusters(coupled: Array) -> Iterator[slice]:
    """The shortest runs of two or more indices that no coupling leaves."""
    places = np.arange(len(coupled))
    farthest = np.maximum.accumulate(np.maximum((coupled * places).max(axis=1), places))
    ends = [0, *(np.flatnonzero(farthest == places) + 1).tolist()]
    return (slice(start, stop) for start, stop in pairwise(ends) if stop - start > 1)
