"""Square roots taken entry by entry: the slow, general way into the form diag(√l)·M·diag(√r).

Two radicands are of one *class* when their ratio is a square. Roots of different classes are
linearly independent, so a sum of them is zero only if each class cancels by itself.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from exactqr._arithmetic.exact.ring import Element, Ring, Scalar
from exactqr._kernels.arrays import Array, ComplexParts, filled, objects


class NeedsSymbolic(Exception):
    """A value mixes square roots in a way that only the symbolic arithmetic can hold."""


class Surd(NamedTuple):
    """(re + i·im)·√radicand"""

    re: Any
    im: Any
    radicand: Any


Surds = dict[tuple[int, int], Surd]


def square_classes(
    ring: Ring[Element, Scalar], radicands: Array, places: Sequence[int] | Array
) -> list[tuple[Scalar, list[int], Array]]:
    """For each class c: the places that hold it, and the scalars t with √radicand = t·√c."""
    classes: list[tuple[Any, list[int], list[Any]]] = [(ring.unit, [], [])]
    for place in places:
        for radicand, members, roots in classes:
            root = ring.sqrt(radicands[place] / radicand)
            if root is not None:
                members.append(place)
                roots.append(root)
                break
        else:
            classes.append((radicands[place], [place], [ring.unit]))
    return [(radicand, members, objects(roots)) for radicand, members, roots in classes if members]


def add(ring: Ring, terms: Sequence[Surds]) -> Surds:
    """The sum of matrices, if one class at most is left in each entry."""
    gathered = defaultdict(list)
    for term in terms:
        for place, surd in term.items():
            gathered[place].append(surd)
    total = {}
    for place, surds in gathered.items():
        if len(surds) == 1:
            total[place] = surds[0]
            continue
        re, im, radicands = (objects(field) for field in zip(*surds, strict=True))
        for radicand, members, roots in square_classes(ring, radicands, range(len(surds))):
            surd = Surd(re[members].dot(roots), im[members].dot(roots), radicand)
            if surd.re or surd.im:
                if place in total:
                    raise NeedsSymbolic
                total[place] = surd
    return total


def separate(ring: Ring, shape: tuple[int, int], surds: Surds) -> tuple[Array, ComplexParts, Array]:
    """l, M and r with entry (i, j) equal to √lᵢ·Mᵢⱼ·√rⱼ, where M holds scalars."""
    rows, columns = shape
    # Rows and columns are the nodes of a graph, and each nonzero entry fixes a product l·r.
    neighbours = defaultdict(list)
    for (i, j), surd in surds.items():
        neighbours[i].append((rows + j, surd.radicand))
        neighbours[rows + j].append((i, surd.radicand))
    scales, seen = filled(rows + columns, ring.unit), set()
    for start in range(rows):
        queue = deque([] if start in seen else [start])
        seen.add(start)
        while queue:
            node = queue.popleft()
            for other, radicand in neighbours[node]:
                if other not in seen:
                    seen.add(other)
                    queue.append(other)
                    if ring.sqrt(radicand / scales[node]) is None:
                        scales[other] = radicand / scales[node]

    re, im = filled((2, *shape), ring.unit * ring.zero)
    for (i, j), surd in surds.items():
        root = ring.sqrt(surd.radicand / (scales[i] * scales[rows + j]))
        if root is None:
            raise NeedsSymbolic
        re[i, j], im[i, j] = surd.re * root, surd.im * root
    return (
        scales[:rows],
        ComplexParts(re, im if any(s.im for s in surds.values()) else None),
        scales[rows:],
    )
