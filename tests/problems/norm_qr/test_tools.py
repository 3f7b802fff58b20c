"""`compare`, the command line and the figures, in l1 and l∞."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import exactqr as xq
from exactqr._cli.app import main
from tests.fits import checks
from tests.fits.checks import each_norm


@each_norm
def test_compare_finds_the_rank_that_float32_loses(norm):
    A, b = checks.hilbert(9, 8), range(9)
    for function, inputs in [(xq.norm_qr, [A]), (xq.lstsq, [A, b])]:
        assert xq.compare(function, *inputs, norm=norm, over=["float64"]).agree
        assert not xq.compare(function, *inputs, norm=norm, over=["float32"]).agree


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"A": "2,1\n3,0\n", "ones": "1\n1\n1\n", "b": "1\n2\n9\n", "w": "1\n1\n5\n", "x": "4\n"}
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)

    def run(line, code=0):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return run


def test_the_command_factors_and_verifies(run):
    assert "kappa = 7/3" in run("factor norm_qr A.csv --condition")
    assert json.loads(run("factor norm_qr A.csv --norm inf --pivot --json"))["unique"] is True
    assert "in l3" in run("factor norm_qr A.csv --norm 3 --over float64")
    assert "not rational" in run("factor norm_qr A.csv --norm 3", code=2)
    assert "agree" in run("compare norm_qr A.csv --norm inf")
    for name, factor in zip("QR", xq.norm_qr([[2, 1], [3, 0]], norm=math.inf), strict=True):
        xq.write(f"{name}.json", factor)
    assert "PASS" in run("verify norm_qr A.csv Q.json R.json --norm inf")
    assert "FAIL" in run("verify norm_qr A.csv Q.json R.json --norm 1", code=1)


def test_the_command_fits_and_verifies(run):
    assert "x = [2]" in run("solve lstsq ones.csv b.csv --norm 1")
    assert "x = [5]" in run("solve lstsq ones.csv b.csv --norm inf")
    assert "x = [9]" in run("solve lstsq ones.csv b.csv --norm 1 --weights w.csv")
    assert "PASS" in run("verify lstsq ones.csv b.csv x.csv")
    assert "FAIL" in run("verify lstsq ones.csv b.csv x.csv --norm 1", code=1)


@each_norm
def test_the_figure_of_bounds_has_every_point_under_its_bound(norm):
    pytest.importorskip("matplotlib")
    from examples.norm_figures import bounds_figure

    figure = bounds_figure(norm, largest=4, samples=1, steps=2)
    assert len(figure.axes) == 4
    for plot in figure.axes:
        bound, *series = (line.get_xydata() for line in plot.lines)
        assert len(series) == 2
        for x, y in np.vstack(series):
            assert 1 <= y <= np.interp(x, *bound.T)


def test_the_figure_of_bases_has_the_polynomials_near_their_dots():
    pytest.importorskip("matplotlib")
    from examples.norm_figures import bases_figure

    for plot in bases_figure(points=60, count=3).axes[1:]:
        curves = np.array([line.get_ydata() for line in plot.lines])
        assert curves[:3] == pytest.approx(curves[3:], abs=0.05 * curves.max())
