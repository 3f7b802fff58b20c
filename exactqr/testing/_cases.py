"""Ready-made parameter sets for pytest."""

from collections.abc import Iterable
from typing import Any

from exactqr._audit.card import ORDINARY, group_of, read_assumptions
from exactqr._audit.problems import SIGNATURES
from exactqr.oracles._suite import suite


def cases(
    problem: str,
    *,
    dtype: Any = "float64",
    assumes: Iterable[str] | None = None,
    seed: int = 0,
    rounds: int = 1,
) -> list[Any]:
    """The ordinary cases of an audit, as named oracles for `pytest.mark.parametrize`.

    >>> import numpy as np, pytest, exactqr as xq
    >>> @pytest.mark.parametrize("oracle", cases("qr"))
    ... def test_qr(oracle):
    ...     (A,) = oracle.inputs
    ...     xq.testing.assert_qr(A, *np.linalg.qr(A))
    """
    import pytest

    found = list(suite(problem, dtype, seed, rounds))
    assumed = read_assumptions(assumes, SIGNATURES[found[0].problem])
    return [
        pytest.param(case.oracle(), id=case.name.replace("×", "x"))
        for case in found
        if group_of(case.breaks, assumed) == ORDINARY
    ]
