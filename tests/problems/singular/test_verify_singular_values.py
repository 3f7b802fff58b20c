"""Verdicts on singular values."""

import numpy as np
import pytest

import exactqr as xq
from exactqr import verify
from tests.arithmetic.enclosures import hilbert
from tests.support import SHAPES_AND_RANKS, of_rank


class TestSingularValues:
    @pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
    def test_lapack_passes_and_a_spoilt_value_fails(self, dtype):
        for shape_and_rank in [*SHAPES_AND_RANKS, (90, 70, 50)]:
            A = of_rank(*shape_and_rank, complex_=dtype is np.complex128).astype(dtype)
            s = np.linalg.svd(A, compute_uv=False)
            assert verify.singular_values(A, s).ok
            if s.size:
                s[0] += 100 * max(A.shape) * np.finfo(dtype).eps * max(s[0], 1)
                check = verify.singular_values(A, s).checks["error"]
                assert not check.ok and check.where == "s[0]"

    def test_the_figures_are_the_true_errors(self):
        report = verify.singular_values([[0, 2], [8, 0]], [8, 2.5])
        assert report.checks["error"].low <= 1 / 16 <= report.checks["error"].high < 0.06251
        relative = report.figures["relative error"]
        assert relative.low <= 1 / 4 <= relative.high < 0.2501

    def test_values_from_the_normal_equations_fail(self):
        A = np.asarray(xq.matrix(hilbert(10)))
        assert not verify.singular_values(A, np.abs(np.linalg.eigvalsh(A.T @ A))[::-1] ** 0.5).ok

    def test_more_digits_are_held_to_more(self):
        s = xq.singular_values(hilbert(5), over="mp:40")
        assert verify.singular_values(hilbert(5), s).ok
        assert not verify.singular_values(hilbert(5), s, eps="1e-50").ok

    def test_subnormal_values_may_be_coarse(self):
        A = np.array([[1, 2], [3, 4]]) * 2.0**-1070
        assert verify.singular_values(A, np.asarray(xq.singular_values(A))).ok
        assert not verify.singular_values(A * 0, [5e-324, 0]).ok

    @pytest.mark.parametrize(
        ("s", "check"),
        [
            ([0, 1], "order"),
            ([1, -1e-30], "order"),
            ([10**100, 10**100 + 1], "order"),
            ([1], "shape"),
            ([1, np.nan], "finite"),
        ],
    )
    def test_malformed_answers_fail(self, s, check):
        assert not verify.singular_values([[1, 0], [0, 0]], s).checks[check].ok
