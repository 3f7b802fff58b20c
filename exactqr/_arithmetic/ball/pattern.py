"""What the exact zeros of a matrix alone say about its rank."""

import numpy as np

from exactqr._kernels.arrays import Array


def generic_profile(nonzero: Array) -> tuple[int, ...]:
    """The first independent columns of a generic matrix with this pattern.

    A column is taken if it can be matched to a row of its own, along with those taken before.
    One that cannot is dependent on them in every matrix in which they are independent, because
    each of the minors that they share is a sum of products with a zero in them.

    >>> generic_profile(np.array([[1, 1, 0, 1], [0, 0, 0, 1]], dtype=bool))
    (0, 3)
    """
    owner = np.full(len(nonzero), -1)
    chosen: list[int] = []
    for column in range(nonzero.shape[1]):
        if len(chosen) < len(nonzero) and _match(nonzero, owner, column):
            chosen.append(column)
    return tuple(chosen)


def _match(nonzero: Array, owner: Array, column: int) -> bool:
    """Give `column` a row, moving the owners of others along a shortest path if need be."""
    # For each row reached: the row that its new owner gives up, or −1 for `column` itself.
    given_up, reached = np.full(len(owner), -1), np.zeros(len(owner), dtype=bool)
    queue = [-1]
    for source in queue:
        fresh = np.flatnonzero(nonzero[:, column if source < 0 else owner[source]] & ~reached)
        given_up[fresh], reached[fresh] = source, True
        free = fresh[owner[fresh] < 0]
        if free.size:
            row = free[0]
            while row >= 0:
                owner[row] = column if given_up[row] < 0 else owner[given_up[row]]
                row = given_up[row]
            return True
        queue.extend(fresh.tolist())
    return False
