"""Gram–Schmidt on polynomials, which records the conditions that its decisions rest on.

It differs from the plain kernel in one way. A common factor such as x has no fixed sign, so it
cannot move under a root. Here all of it is divided out, to keep the remainders small, and only
its sign returns at the end, as x/|x|.
"""

import numpy as np

from exactqr._arithmetic.exact.gram_schmidt import Orthonormal
from exactqr._arithmetic.symbolic import atoms, cost, elimination
from exactqr._arithmetic.symbolic.element import Element
from exactqr._arithmetic.symbolic.entries import SymbolicRoots, elements
from exactqr._arithmetic.symbolic.field import Field
from exactqr._arithmetic.symbolic.ring import SymbolicRing
from exactqr._arithmetic.symbolic.tower import Polynomial, rational_content
from exactqr._errors import Undecided
from exactqr._kernels.arrays import Array, ComplexParts, each, filled, objects
from exactqr._progress import track


def gram_schmidt(
    A: SymbolicRoots, *, pivot: bool = False, floor: Element | None = None, most: int | None = None
) -> Orthonormal:
    """As the plain `gram_schmidt`. The ring of Q has the conditions."""
    ring, field, (rows, columns) = A.ring, A.ring.field, A.shape
    steps = min(rows, columns, columns if most is None else most)
    estimate = cost.CostEstimate(f"The symbolic QR of a {rows}×{columns} matrix", _likely_rank(A))
    weights, denominator = ring.clear(A.left)
    # What is left of column j is its vector, times its factor and √right[j].
    rest = {j: _primitive(field, A.core[:, j : j + 1]) for j in range(columns)}
    basis = A.core.map(lambda _: filled((rows, steps), ring.zero))
    chosen: list[int] = []
    scales = []

    def square(vector: ComplexParts) -> Element:
        return (vector.H * weights).product(vector, ring.matmul).re[0, 0]

    def length(j: int, square: Element) -> Element:
        return square / denominator * rest[j][1] * rest[j][1] * A.right[j]

    for _ in track(range(steps), "Gram–Schmidt"):
        rest = {j: each for j, each in rest.items() if each[0].nonzero().any()}
        estimate.before_step([x.top for v, _ in rest.values() for x in elements(v)])
        if pivot or floor is not None:
            lengths = {j: length(j, square(vector)) for j, (vector, _) in rest.items()}
        if floor is not None:
            for j in list(rest):
                ring, is_long = _exceeds(ring, lengths[j], floor, f"column {j} with the tolerance")
                if not is_long:
                    del rest[j], lengths[j]
        if not rest:
            break
        ring, best = _farthest(ring, lengths) if pivot else (ring, min(rest))
        vector, factor = rest[best]
        own = square(vector)
        ring = ring.knowing_nonnegative(own)
        ring = _assuming_independent(ring, best, length(best, own), vector, weights)
        sign = objects([Element(field, ring.sign_polynomial(factor))])
        basis[:, len(chosen) : len(chosen) + 1] = vector * sign
        scales.append(denominator / own / sign[0] / sign[0])
        chosen.append(best)
        del rest[best]
        dual = vector.H * weights
        for j, (other, factor) in rest.items() if len(chosen) < steps else ():
            overlap = dual.product(other, ring.matmul)
            if overlap.nonzero().any():
                both = ComplexParts.joined([ComplexParts(filled((1, 1), own)), overlap], np.vstack)
                pair, _ = _primitive(field, both)
                remainder, content = _primitive(field, other * pair.re[0] - vector * pair[1])
                rest[j] = remainder, factor * content / pair.re[0, 0]
    Q = type(A)(ring, A.left, basis[:, : len(chosen)], objects(scales))
    return Orthonormal(Q, tuple(chosen))


def _likely_rank(A: SymbolicRoots) -> int:
    if min(A.shape) < 4:
        return min(A.shape)
    rows = elimination.polynomials(A.core.embedded())
    rank = elimination.rank_at_a_point(A.ring.field.tower, rows) // len(A.core.parts)
    return rank or min(A.shape)


def _primitive(field: Field, vector: ComplexParts) -> tuple[ComplexParts, Element]:
    """The simplest real multiple of a vector that is at hand, and the vector's ratio to it."""
    tower, tops = field.tower, [x.top for x in elements(vector)]
    common = tower.gcd_of(tops)
    if not common.is_one():
        tops = [tower.divided(p, common) for p in tops]
    ratio = Element(field, common)
    if any(tops) and tower.has_numbers(lead := tower.leading(min(filter(None, tops), key=len))):
        # Any number divides all the entries. Without this choice, their length would triple
        # at each step; with it always, it would be the degree of the field times too long.
        cofactor = tower.cofactor(lead)[0]
        rivals = [tower.times(p, cofactor) for p in tops]
        if _length(rivals) < _length(tops):
            tops, ratio = rivals, ratio / Element(field, cofactor)
    content, supply = rational_content(tops), iter(tops)
    simple = vector.map(lambda part: each(lambda _: Element(field, next(supply) / content), part))
    return simple, ratio * content


def _length(polynomials: list[Polynomial]) -> int:
    content = rational_content(polynomials)
    return sum(4 + (c / content).height_bits() for p in polynomials for c in p.coeffs())


def _assuming_independent(
    ring: SymbolicRing, column: int, length: Element, vector: ComplexParts, weights: Array
) -> SymbolicRing:
    field, top = ring.field, length.top
    if not top:
        raise Undecided(
            f"Whether column {column} is independent depends on the signs of the symbols. "
            "Declare them positive or negative, or put numbers in their place."
        )
    has_constant = any(x and field.tower.is_number(x.top) for x in elements(vector))
    if has_constant and all(field.tower.is_number(w.top) for w in weights):
        # A vector with a constant entry is never zero, whatever its squared length looks like.
        own = weights.dot(vector.squares())[0].top
        top = field.tower.divided(top, field.tower.gcd(top, own))
    return ring.assuming_nonzero(top, f"what is left of column {column}")


def _farthest(ring: SymbolicRing, lengths: dict[int, Element]) -> tuple[SymbolicRing, int]:
    """The column that is the longest for all values of the symbols, the lowest on a tie."""

    def covers(j: int, k: int) -> bool:
        gap = lengths[j] - lengths[k]
        return not gap or ring.sign(gap).side > 0

    best, *others = lengths
    for j in others:
        if lengths[j] != lengths[best] and covers(j, best):
            best = j
    if not all(covers(best, k) for k in lengths):
        best = next((j for j in lengths if all(covers(j, k) for k in lengths)), best)
    for j in lengths:
        what = f"columns {min(j, best)} and {max(j, best)} for pivoting"
        if j < best:
            ring, is_longer = _exceeds(ring, lengths[best], lengths[j], what)
        if not (covers(best, j) and (j >= best or is_longer)):
            raise _incomparable(ring, lengths[best] - lengths[j], what)
    return ring, best


def _exceeds(
    ring: SymbolicRing, first: Element, second: Element, what: str
) -> tuple[SymbolicRing, bool]:
    """Whether first > second, with the condition that they are not equal if so."""
    gap = first - second
    side = ring.sign(gap).side
    if gap and not side:
        raise _incomparable(ring, gap, what)
    if side <= 0:
        return ring, False
    return ring.assuming_nonzero(gap.top, "a difference of lengths"), True


def _incomparable(ring: SymbolicRing, gap: Element, what: str) -> Undecided:
    signed_part = atoms.brief(ring.field.expression(ring.sign_polynomial(gap)))
    return Undecided(
        f"Cannot compare {what}: that hangs on the sign of {signed_part}. "
        "Leave out pivot= and tol=, or put numbers in place of the symbols."
    )
