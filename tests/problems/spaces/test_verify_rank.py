"""Verdicts on ranks."""

import numpy as np
import pytest

import exactqr as xq
from exactqr import verify
from tests.arithmetic.enclosures import box
from tests.support import SHAPES_AND_RANKS, of_rank

GRADED = np.diag([1, 1e-5, 1e-20, 0])


def passing(A, **options):
    return [k for k in range(min(np.shape(A)) + 2) if verify.rank(A, k, **options).ok]


class TestRank:
    def test_only_the_rank_passes(self):
        for rows, columns, rank in SHAPES_AND_RANKS:
            assert passing(of_rank(rows, columns, rank, complex_=True)) == [rank]

    def test_the_tolerance_decides(self):
        assert passing(GRADED) == [2, 3]
        assert [passing(GRADED, tol=tol) for tol in (0, 1e-10, 1e-5, 1)] == [[3], [2], [1], [0]]
        assert passing(GRADED, eps=1e-4) == [1, 3]

    def test_the_default_tolerance_is_that_of_the_format(self):
        A = np.diag([1, 1e-9]).astype(np.float32)
        assert np.linalg.matrix_rank(A) == 1
        assert passing(A) == [1, 2] and passing(A.astype(float)) == [2]

    def test_the_report_shows_both_ranks_and_the_gap(self):
        report = verify.rank(GRADED, 2)
        assert "though the exact rank is 3" in report.notes[0]
        for name, value in [
            ("exact rank", 3),
            ("rank at tol", 2),
            ("smallest kept", 1e-5),
            ("largest dropped", 1e-20),
        ]:
            figure = report.figures[name]
            assert 0.99 * value < figure.low <= value <= figure.high < 1.01 * value
        assert "though the rank at tol" in verify.rank(GRADED, 3).notes[0]
        assert "is 2, and the exact rank is 3" in verify.rank(GRADED, 1).checks["rank"].where

    def test_a_box_whose_exact_rank_is_undecided(self):
        A = box(np.diag([1.0, 0.0]), 1e-9)
        report = verify.rank(A, 1, tol=1e-3)
        assert report.ok and "exact rank" not in report.figures
        with pytest.raises(xq.Undecided):
            verify.rank(A, 2)

    @pytest.mark.parametrize("claimed", [-1, 1.5, None, True, [2]])
    def test_a_claim_that_is_no_count(self, claimed):
        with pytest.raises(xq.InputError, match="whole number"):
            verify.rank(GRADED, claimed)

    def test_reorientation(self, shared):
        report = verify.rank(xq.read(shared / "data/matrix-market/reorientation_1.mtx"), 432)
        figures = report.figures
        assert report.ok and figures["exact rank"].low == 677
        assert figures["largest dropped"].high <= figures["tol"].high < figures["smallest kept"].low


class TestTheCutOff:
    def test_rounding_errors_may_carry_a_value_across(self):
        A = [[0.3030563981355263, 0.47271390283319237], [0.4465910466818169, 0.6966023418285153]]
        assert passing(A) == passing(A, standard="entrywise") == [1, 2]
        assert passing(A, tol=2**-51) == [2]

    @pytest.mark.parametrize(
        ("roundings", "ranks"), [(0.5, [1, 3]), (4, [1, 2, 3]), (8, [1, 2, 3]), (14, [2, 3])]
    )
    def test_but_no_further(self, roundings, ranks):
        assert passing(np.diag([1, roundings * 2**-53, 1e-30])) == ranks

    def test_a_column_in_small_units(self):
        A = [[1e8, 1e-8], [1e8, 2e-8], [1e8, 3e-8]]
        assert passing(A) == [1, 2] and passing(A, standard="entrywise") == [2]
        assert "only in small units" in verify.rank(A, 1).notes[-1]
        assert passing(A, tol=1e-3, standard="entrywise") == [1]

    def test_a_numerical_rank_has_no_such_note(self):
        A = np.outer([0.1, 0.7, 3e-9], [0.3, 0.9e-9])
        report = verify.rank(A, 1, standard="entrywise")
        assert report.ok and "small units" not in "".join(report.notes)

    def test_many_rows_drop_no_large_value(self):
        A = np.zeros((20_000, 3), np.float32)
        A[:3] = np.diag([1, 2e-3, 1e-9])
        assert np.linalg.matrix_rank(A) == 1 and verify.rank(A, 1, standard="normwise")
        assert passing(A) == [2, 3]

    def test_nor_does_half_precision(self):
        assert verify.rank(np.eye(200), 0, eps=2**-8, standard="normwise")
        assert not verify.rank(np.eye(200), 0, eps=2**-8)
