"""Seeded chains, and the defining properties of their factors."""

import itertools

import numpy as np

WORDS = ["".join(w) for k in range(1, 6) for w in itertools.product("LU", repeat=k)]


def sparse_chain(length, seed, *, complex_=False, sizes=(1, 4)):
    """Sparse small integers, so that kernels and images meet in every way."""
    rng = np.random.default_rng([seed, length])
    spaces = rng.integers(sizes[0], sizes[1] + 1, length + 1)

    def draw(shape):
        return rng.choice([0, 0, 0, 0, 1, 1, -1, 2], shape).astype(float)

    shapes = itertools.pairwise(spaces)
    return [draw(s) + 1j * draw(s) * (draw(s) > 0) if complex_ else draw(s) for s in shapes]


def chain_of_bars(word, bars, seed=0, *, complex_=False):
    """The direct sum of these (first, last) bars, in random unimodular bases."""
    rng = np.random.default_rng(seed)
    alive = [[b for b, (s, e) in enumerate(bars) if s <= j <= e] for j in range(len(word) + 1)]

    def basis(order):
        def triangle():
            entries = rng.integers(-1, 2, (2, order, order))
            return np.tril(entries[0] + 1j * entries[1] if complex_ else entries[0], -1)

        X = (triangle() + np.eye(order)) @ (triangle() + np.eye(order)).T
        return X, np.round(np.linalg.inv(X))

    chain, (X, inverse) = [], basis(len(alive[0]))
    for j, letter in enumerate(word):
        Z = X if j == 0 or word[j - 1] == letter else inverse.conj().T
        X, inverse = basis(len(alive[j + 1]))
        chain.append(Z @ np.equal.outer(alive[j], alive[j + 1]) @ inverse)
    return chain


def random_bars(length, count, seed):
    ends = np.sort(np.random.default_rng([seed, length]).integers(-1, length + 2, (count, 2)))
    return [tuple(pair) for pair in ends.clip(0, length).tolist()]


def dims_of_bars(length, bars):
    return tuple(
        tuple(sum(s == i - 1 and e >= j for s, e in bars) for i in range(1, j + 1))
        for j in range(1, length + 1)
    )


def places(result, space):
    """The columns of each block of Q[space], from `dims` and `order` alone."""
    sizes = list(result.dims[space - 1]) if space else []
    sizes.append(len(result.Q[space]) - sum(sizes))
    edges = np.cumsum([0, *(sizes[name - 1] for name in result.order[space])])
    return dict(zip(result.order[space], map(slice, edges, edges[1:]), strict=True))


def relation(chain, word, plain):
    """Equations on (x₀, …, x_k), and the rows that pick out x₀ and x_k.

    They say x_{j−1} = A_j x_j where the letter is `plain`, and A_jᴴ x_{j−1} = x_j where it is not.
    """
    edges = np.cumsum([len(chain[0]), *(A.shape[1] for A in chain)])
    x = np.split(np.eye(edges[-1]), edges[:-1])
    equations = [
        x[j] - A @ x[j + 1] if word[j] == plain else A.conj().T @ x[j] - x[j + 1]
        for j, A in enumerate(chain)
    ]
    return np.vstack(equations), x[0], x[-1]
