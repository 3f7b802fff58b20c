"""All the minors of a matrix of polynomials, by Laplace's expansion."""

import math
from collections.abc import Sequence

from exactqr._arithmetic.symbolic import cost
from exactqr._arithmetic.symbolic.element import complex_product
from exactqr._arithmetic.symbolic.field import Field
from exactqr._arithmetic.symbolic.ring import SymbolicRing
from exactqr._arithmetic.symbolic.tower import Polynomial
from exactqr._errors import Undecided
from exactqr._kernels.arrays import ComplexParts
from exactqr._limits import require
from exactqr._progress import track

#: A real and an imaginary part.
Pair = tuple[Polynomial, Polynomial]
#: Nonzero minors, by their rows and their columns.
Minors = dict[tuple[tuple[int, ...], tuple[int, ...]], Pair]


def by_order(field: Field, core: ComplexParts) -> list[list[Polynomial]]:
    """For r = 0, 1, …: nonzero real polynomials that all vanish just where the rank is ≤ r."""
    re, im = (part.tolist() for part in core.as_complex().parts)
    rows = [
        [(a.top, b.top) for a, b in zip(*pair, strict=True)] for pair in zip(re, im, strict=True)
    ]
    found: list[list[Polynomial]] = []
    while (smaller := _without_a_constant_pivot(field, rows)) is not None:
        found.append([field.tower.one])
        rows = smaller
    rows = [row for row in rows if any(map(any, row))]
    columns = [column for column in zip(*rows, strict=True) if any(map(any, column))]
    _require_minors(field, columns)
    minors: Minors = {((), ()): (field.tower.one, field.tower.zero)}
    while minors := _bordered(field, columns, minors):
        found.append([part for minor in minors.values() for part in minor if part])
    return found


def largest_order(ring: SymbolicRing, vanishing: Sequence[Sequence[Polynomial]]) -> int:
    """The largest rank, which a point must show unless the variables are independent."""
    if vanishing and not any(map(ring.can_hold, sorted(vanishing[-1], key=len)[:8])):
        raise Undecided(
            f"Cannot prove that the minors of order {len(vanishing)} are zero, or that one is "
            "not. Simplify the entries, or put symbols or numbers in place of the functions."
        )
    return len(vanishing)


def _without_a_constant_pivot(field: Field, rows: list[list[Pair]]) -> list[list[Pair]] | None:
    """A Schur complement, whose rank is one less everywhere; None if no entry is rational."""
    for i, head in enumerate(rows):
        for j, (pivot, imaginary) in enumerate(head):
            if pivot and pivot.is_constant() and not imaginary:
                return [
                    [
                        (x[0] - part[0] / pivot, x[1] - part[1] / pivot)
                        for k, x in enumerate(row)
                        if k != j
                        for part in [complex_product(row[j], head[k], field.times)]
                    ]
                    for row in rows[:i] + rows[i + 1 :]
                ]
    return None


def _bordered(field: Field, rows: Sequence[Sequence[Pair]], minors: Minors) -> Minors:
    """The minors of the next order, each expanded along its last row."""
    larger: Minors = {}
    zero = field.tower.zero, field.tower.zero
    for (above, columns), minor in track(list(minors.items()), "Minors"):
        for i in range(above[-1] + 1 if above else 0, len(rows)):
            for j, entry in enumerate(rows[i]):
                if j not in columns and any(entry):
                    key = (*above, i), tuple(sorted((*columns, j)))
                    sign = (-1) ** sum(k > j for k in columns)
                    total, term = larger.get(key, zero), complex_product(minor, entry, field.times)
                    larger[key] = total[0] + sign * term[0], total[1] + sign * term[1]
    return {key: minor for key, minor in larger.items() if any(minor)}


def _require_minors(field: Field, rows: Sequence[Sequence[Pair]]) -> None:
    if not rows:
        return
    height, width = len(rows), len(rows[0])
    size = cost.Size.of(part for row in rows for entry in row for part in entry)
    filled = sum(map(any, (entry for row in rows for entry in row))) / height
    seconds = memory = 0.0
    for order in range(1, min(height, width) + 1):
        # There are no more minors than ways to take one entry from each of their rows.
        products = order * math.log(filled)
        log_count = cost.log_choose(height, order) + min(cost.log_choose(width, order), products)
        count = cost.capped(log_count)
        room = cost.monomials([order * d for d in size.degrees], order * size.total_degree)
        each = min(math.lgamma(order + 1), products) + order * math.log(size.terms)
        terms = min(room, cost.capped(each))
        # Each is also factored, and written out for SymPy.
        seconds += count * (2e-4 + terms * (1e-4 + 1e-7 * order * size.terms))
        memory += count * (500 + terms * (500 + 2 * len(field.generators)))
    require(
        f"Listing the minors of a {height}×{width} matrix of symbols",
        seconds=seconds,
        memory=memory,
        instead="Put numbers in place of all symbols but one",
    )
