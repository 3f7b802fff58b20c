"""The exact URV of a chain, and its block sizes alone."""

import numpy as np
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

import exactqr as xq
from benchmarks.harness import Race, Row


def one_digit(count, order):
    return np.random.default_rng(0).integers(-9, 10, (count, order, order))


def against_sympy():
    chain = one_digit(4, 48).tolist()

    def down_the_chain():
        # Q's columns are not normalized, which leaves their directions as they should be.
        Q = DomainMatrix.eye(48, QQ).to_dense()
        for A in chain:
            Q = (DomainMatrix.from_list(A, QQ).transpose() * Q).qr()[0]
        return Q

    def agree(result, Q):
        theirs = xq.matrix(Q.to_Matrix())
        overlaps = [result.Q[-1][:, [k]].T @ theirs for k in (0, 24, 47)]
        return all(
            row[:, :k] == np.zeros((1, k)) and row[:, k + 1 :] == np.zeros((1, 47 - k))
            for row, k in zip(overlaps, (0, 24, 47), strict=True)
        )

    return Race(lambda: xq.gurv(chain, "LLLL"), down_the_chain, agree)


def against_one_rank(word):
    rng = np.random.default_rng(0)
    chain = [
        rng.integers(-3, 4, (200, rank)) @ rng.integers(-3, 4, (rank, 200))
        for rank in (170, 150, 180, 160, 140)
    ]

    def agree(structure, rank):
        rounded = xq.chain_structure(chain, word, over="float64", tol=1e-10)
        return structure.dims == rounded.dims and sum(structure.dims[1]) == rank

    return Race(lambda: xq.chain_structure(chain, word), lambda: xq.rank(chain[1]), agree)


ROWS = [
    Row(
        "gurv",
        "exact `gurv`, four 48×48, one-digit integers",
        "SymPy's `DomainMatrix.qr` down the chain",
        1 / 5,
        against_sympy,
    ),
    *(
        Row(
            f"chain-{word}",
            f"`chain_structure`, five rank-deficient 200×200, {word}",
            "our proved rank of one of them",
            None,
            lambda word=word: against_one_rank(word),
        )
        for word in ("PPPP", "QQQQ")
    ),
]
