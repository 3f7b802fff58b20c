"""The verifiers of a structure pass right claims and fail each kind of wrong one."""

import numpy as np
import pytest
import sympy

import exactqr as xq
from tests.problems.pencils.pencils import canonical, companion_block, jordan, scrambled, similar
from tests.verdict.samples import failed


def test_jordan_claims():
    M = similar(canonical([jordan(2, 2), jordan(2, 1), companion_block([1, 0, 0, -2], 1)])[0])
    roots = dict.fromkeys(np.roots([1, 0, 0, -2]), (1,))
    for over in ("exact", "float64", "float32", "mp:10"):
        assert xq.verify.jordan_structure(M, xq.jordan_structure(M, over=over).finite_blocks).ok
    for claim, wrong in [
        ({2: [2, 1]}, set()),
        ({2: [3]}, {"finite_blocks"}),
        ({2 - 1e-9: [1], 2 + 1e-9: [2]}, {"finite_blocks"}),
        ({}, {"finite_blocks"}),
        ({2.0001: [1, 2]}, {"eigenvalues"}),
        ({np.float32(2.0001): [1, 2]}, set()),
        ({np.nan: [1, 2]}, {"finite"}),
    ]:
        assert failed(xq.verify.jordan_structure(M, roots | claim)) == wrong
    assert not xq.verify.jordan_structure(np.diag([2, 3, 1e12]), {7: 1, 50: 1, 1e12: 1}).ok
    assert xq.verify.jordan_structure(np.zeros((2, 2)), {0.0: [1, 1]}).ok
    assert xq.verify.jordan_structure([[0, 2], [1, 0]], {-sympy.sqrt(2): 1, 2**0.5: 1}).ok


def test_kronecker_and_system_claims():
    pencil = scrambled(*canonical([jordan(0.5, 2)], (2,), (0, 1), (1,)))
    right = {
        "finite_blocks": "1/2: 2",
        "infinite_blocks": [2],
        "right_indices": "1,0",
        "left_indices": np.array([1]),
        "normal_rank": 6,
    }
    assert xq.verify.kronecker_structure(*pencil, **right).ok
    for name in right:
        wrong = {name: {0.5: [1, 1]} if name == "finite_blocks" else [1, 1]}
        assert failed(xq.verify.kronecker_structure(*pencil, **right | wrong)) == {name}
    system = [[0, 1], [0, 0]], [[0], [1]], [[3, 1]], [[0]]
    assert xq.verify.system_structure(*system, finite_blocks={-3: [1]}, transfer_rank=1).ok
    assert not xq.verify.system_structure(*system, 2 * np.eye(2), finite_blocks={-3: [1]}).ok
    for bad in ({}, {"right_indices": [0.5]}, {"finite_blocks": 1}, {"finite_blocks": np.eye(2)}):
        with pytest.raises(xq.InputError):
            xq.verify.kronecker_structure(*pencil, **bad)
