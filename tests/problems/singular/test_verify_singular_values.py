"""Verdicts on singular values."""

import mpmath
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


class TestSmallValues:
    A = ((2, 1, 1), (1, 3, 1), (1e-80, 0, 0))

    @pytest.mark.parametrize("factor", [0, 3])
    def test_the_relative_error_includes_a_tiny_value(self, factor):
        s = [15**0.5, 2**0.5, factor * np.asarray(xq.singular_values(self.A))[2]]
        report = verify.singular_values(self.A, s)
        figure = report.figures["relative error"]
        assert report.ok and figure.low == pytest.approx(abs(factor - 1)) == figure.high
        assert "s has no correct digit" in repr(report)
        assert not verify.singular_values(self.A, s, min_digits=1)

    def test_a_large_matrix_hides_none_either(self):
        A = np.diag([1.0] * 99 + [1e-80])
        figure = verify.singular_values(A, [1.0] * 99 + [3e-80]).figures["relative error"]
        assert figure.low <= 2 <= figure.high

    def test_entrywise_asks_for_what_graded_data_determine(self):
        s = np.asarray(xq.singular_values(self.A))
        assert verify.singular_values(self.A, s, standard="entrywise")
        assert not verify.singular_values(self.A, s * [1, 1, 1 + 1e-9], standard="entrywise")
        H = np.asarray(xq.matrix(hilbert(13)))
        assert verify.singular_values(H, np.linalg.svd(H)[1], standard="entrywise")

    def test_the_digits_of_each_value(self):
        A = np.asarray(xq.matrix(hilbert(9)))
        s = np.linalg.svd(A)[1]
        with mpmath.workdps(60):
            true = mpmath.svd_r(mpmath.matrix(A.tolist()), compute_uv=False)
            digits = np.array([-float(mpmath.log10(abs(s[k] / true[k] - 1))) for k in range(9)])
        found = verify.singular_values(A, s).entry_digits["s"]
        assert (found <= digits).all() and (found > digits - 0.3).all()

    def test_a_true_zero_is_measured_on_the_largest_value(self):
        report = verify.singular_values([[1, 2], [2, 4]], [5, 1e-16])
        assert 8 < report.digits["s"] < 9 and report.figures["relative error"].high < 1e-30


@pytest.mark.parametrize(
    ("rows", "dtype", "eps", "error"),
    [(10_000, np.float32, None, 2e-3), (3, np.float16, None, 0.01), (3, float, 2**-8, 0.01)],
)
@pytest.mark.parametrize("k", [0, 1])
def test_a_leading_value_that_is_off(rows, dtype, eps, error, k):
    A, s = np.eye(rows, 2) * [2, 1], np.array([2.0, 1])
    assert verify.singular_values(A, s.astype(dtype), eps=eps, standard="entrywise")
    s[k] *= 1 + error
    assert verify.singular_values(A, s.astype(dtype), eps=eps, standard="normwise")
    assert not verify.singular_values(A, s.astype(dtype), eps=eps)
