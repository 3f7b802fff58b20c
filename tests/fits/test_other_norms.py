"""lp for 1 < p < ∞, and a norm of the user's."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import exactqr as xq
from exactqr._fits import power
from tests.fits import checks
from tests.support import DECIMALS, assert_same, of_rank


@pytest.mark.parametrize("p", [1.01, 3, 100])
@pytest.mark.parametrize(("rows", "columns", "rank"), [(7, 3, 3), (4, 3, 2), (2, 3, 2), (2, 2, 0)])
def test_lp_factors_meet_their_certificate(p, rows, columns, rank):
    A, weights = of_rank(rows, columns, rank), np.arange(1, rows + 1)[:, None]
    result = xq.norm_qr(A, norm=p, pivot=rows > 4, weights=weights, over="float64")
    Q, R, Y = map(np.asarray, (*result, result.certificate))
    assert (result.rank, result.unique) == (rank, True)
    assert Q @ R == pytest.approx(A[:, result.perm], abs=1e-13)
    assert np.linalg.norm(Q * weights, p, axis=0) == pytest.approx(1, abs=1e-14)
    assert np.linalg.norm(Y / weights, p / (p - 1), axis=0) == pytest.approx(1, abs=1e-14)
    assert np.tril(Y.T @ Q) == pytest.approx(np.eye(rank), abs=1e-14)


@pytest.mark.parametrize("p", [Fraction(4, 3), 5])
@pytest.mark.parametrize(("over", "digits"), [("float32", 6), ("float64", 15), ("mp:40", 39)])
def test_lp_has_all_its_digits(p, over, digits):
    # |x|ᵖ + 2|1 − x|ᵖ is least where x/(1 − x) = 2^(1/(p − 1)).
    fit = xq.lstsq([[1], [1], [1]], [0, 1, 1], norm=p, over=over)
    with mpmath.workdps(60):
        odds = 2 ** (mpmath.mpf(p.denominator) / (p.numerator - p.denominator))
        assert abs(fit.x.to_mpmath(60)[0] - odds / (1 + odds)) < mpmath.mpf(10) ** -digits


def test_lp_in_scalars_of_the_users():
    A = of_rank(4, 2, 2)
    assert_same(
        xq.norm_qr(A, norm=3, over=DECIMALS).Q, xq.norm_qr(A, norm=3, over="mp:30").Q, DECIMALS
    )


def test_an_lp_fit_that_did_not_converge_is_not_returned(monkeypatch):
    monkeypatch.setattr(power._Newton, "_search", lambda *_: None)
    with pytest.raises(xq.Undecided, match="did not reach the best fit"):
        xq.lstsq([[1], [1], [1]], [0, 1, 1], norm=5, over="float64")


@pytest.mark.parametrize(("p", "limit"), [(1 + 1e-7, 1), (1e7, math.inf)])
def test_extreme_p_comes_near_its_limit(p, limit):
    A = np.random.default_rng(0).standard_normal((6, 3))
    near = xq.norm_qr(A, norm=p, over="float64")
    assert np.asarray(near.Q) == pytest.approx(np.asarray(xq.norm_qr(A, norm=limit).Q), abs=1e-5)


@pytest.mark.parametrize("p", [1.5, 4])
def test_lp_on_ill_conditioned_columns_and_zero_residuals(p):
    H = np.array(checks.hilbert(9, 6), dtype=float)
    rough, fine = (xq.norm_qr(H, norm=p, over=over) for over in ("float64", "mp:25"))
    assert_same(rough.Q, fine.Q, "float64")
    assert_same(xq.norm_qr(np.eye(3), norm=p, over="float64").Q, np.eye(3), "float64")


def test_an_own_norm_in_doubles():
    A = np.random.default_rng(0).standard_normal((8, 4))
    own = {
        "norm": lambda v: np.abs(v).sum(),
        "solver": lambda M, b: checks.highs_fit(M, b, 1),
        "over": "float64",
    }
    result, known = xq.norm_qr(A, pivot=True, **own), xq.norm_qr(A, pivot=True)
    assert (result.perm, result.unique, result.certificate) == (known.perm, None, None)
    assert_same(result.Q, known.Q, "float64")
    assert_same(result.R, known.R, "float64")
    assert_same(result.low_rank(2), known.low_rank(2), "float64")
    assert_same(xq.lstsq(A, np.ones(8), **own).x, xq.lstsq(A, np.ones(8), norm=1).x, "float64")
    with pytest.raises(xq.InputError, match="norm of your own"):
        result.condition()


def test_an_own_norm_gets_mpmath_at_the_working_precision():
    A = checks.hilbert(5, 3)
    Q, _ = xq.norm_qr(
        A, norm=lambda v: v.ctx.norm(v), solver=lambda M, b: M.ctx.lu_solve(M, b), over="mp:40"
    )
    assert np.abs(np.asarray(Q - xq.qr(A, over="mp:60").Q)).max() < 1e-36
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": None}, "two functions"),
        ({"norm": 1}, "two functions"),
        ({"weights": [1, 1, 1]}, "no weights"),
        ({"over": "exact"}, "cannot be proved"),
        ({"norm": lambda v: 0}, "is 0 for a vector that is not"),
        ({"norm": lambda v: -1}, "value of your norm"),
        ({"solver": lambda M, b: [1, 2]}, "must return only the x"),
        ({"solver": np.linalg.lstsq}, "must return only the x"),
        ({"solver": lambda M, b: None}, "must return only the x"),
        ({"solver": lambda M, b: [math.nan]}, "must return only the x"),
    ],
)
def test_a_faulty_own_norm_is_named(options, message):
    sound = {"norm": np.linalg.norm, "solver": lambda M, b: np.linalg.lstsq(M, b)[0]}
    with pytest.raises(xq.InputError, match=message):
        xq.norm_qr([[1, 2], [3, 4], [5, 7]], **{"over": "float64", **sound, **options})
