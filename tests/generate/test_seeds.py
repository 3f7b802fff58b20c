"""A seed gives the same problem on every platform and in every release.

These digests are a promise to users. If one changes, the change to the generator is the fault.
"""

import hashlib
import math

import pytest

from exactqr import oracles

CALLS = {
    "qr": lambda: oracles.qr(9, 7, rank=5, cond=1e6, seed=1),
    "qr, order 3": lambda: oracles.qr(3, 2, dtype="complex64", seed=2),
    "qr, order 2": lambda: oracles.qr(2, 2),
    "qr, few bits": lambda: oracles.qr(40, 30, cond=1e4, dtype="float32"),
    "qr, kinked": lambda: oracles.qr(12, 7, cond=1e18),
    "pivoted qr": lambda: oracles.qr(6, 8, pivot=True, dtype="complex128", seed=2**70),
    "lstsq": lambda: oracles.lstsq(11, 4, rank=3, cond=1e5, residual=1e-3, seed=3),
    "l1": lambda: oracles.lstsq(11, 4, norm=1, seed=4),
    "linf": lambda: oracles.lstsq(11, 4, norm=math.inf, seed=5),
    "gqr": lambda: oracles.gqr(6, 4, 5, rank=3, joint_rank=5, pivot=True, seed=6),
    "lse": lambda: oracles.lse(7, 5, 3, rank=2, cond=1e3, seed=7),
    "glm": lambda: oracles.glm(7, 3, 5, dtype="complex128", seed=8),
    "gsvd_pair": lambda: oracles.gsvd_pair(4, 5, 6, k=2, l=3, seed=9),
    "chain": lambda: oracles.chain("LUL", [[3], [2, 1], [1, 1, 2]], cond=100, seed=10),
    "jordan": lambda: oracles.jordan_structure({2: [1, 3], "-1/2": [2]}, cond=100, seed=11),
    "kronecker": lambda: oracles.kronecker_structure(
        {"1/3": [2]}, infinite_blocks=[2], right_indices=[1], left_indices=[0, 2], seed=12
    ),
}
DIGESTS = {
    "qr": "ea875aa77e66c396",
    "qr, order 3": "7bcc2b429bf4c471",
    "qr, order 2": "ef9f30be1340d910",
    "qr, few bits": "5b1463d251ee17d5",
    "qr, kinked": "b29ff2198f85caae",
    "pivoted qr": "e29a606b3954e303",
    "lstsq": "ff0b9ab58d2d5561",
    "l1": "4bc8bf667eb7f047",
    "linf": "161134091a7c0a00",
    "gqr": "a5ce6cf2098a070c",
    "lse": "3823a23e8de909c4",
    "glm": "9367ebdf4a391e18",
    "gsvd_pair": "335f71cbcff9e797",
    "chain": "0b8c96a26d350e4d",
    "jordan": "0d39be1990f48443",
    "kronecker": "a7be6ae1e0d01a50",
}


def digest(oracle):
    text = repr([(A.dtype.name, A.shape, A.tolist()) for A in oracle.inputs])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@pytest.mark.parametrize("name", CALLS)
def test_a_seed_keeps_its_problem(name):
    assert digest(CALLS[name]()) == DIGESTS[name]


def test_seeds_differ():
    assert len({digest(oracles.qr(4, 3, seed=seed)) for seed in range(20)}) == 20
