"""Values in place of symbols, and how symbolic matrices print."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import arb

import exactqr as xq
from tests.arithmetic.symbolic.samples import s2, x, y

positive, whole = sympy.Symbol("p", positive=True), sympy.Symbol("n", integer=True)


@pytest.mark.parametrize("half", [0.5, "1/2", Fraction(1, 2), np.float32(0.5), sympy.S.Half])
def test_a_value_is_read_as_an_entry_is(half):
    assert repr(xq.matrix([["x + 1"]]).subs({"x": half})) == "Matrix 1×1 over exact\n[3/2]"


def test_values_may_be_formulas_and_go_in_at_once():
    assert xq.matrix([x, y]).subs({x: y, y: "x + 1"}) == [y, x + 1]
    assert xq.matrix([x**2, x * y]).subs({x: s2}) == [2, s2 * y]
    assert xq.matrix(["sqrt(x) + sqrt(x*y)"]).subs({x: 0}) == [0]


def test_conditions_follow_a_substitution_and_a_product():
    R = xq.qr([[x, y], [1, 1]]).R
    assert R.subs({y: 4}).conditions == (sympy.Ne(x - 4, 0),)
    with pytest.raises(xq.InputError, match="x - y ≠ 0"):
        (R @ [1, 0]).subs({x: 4, y: 4})


@pytest.mark.parametrize(
    "entry, values, message",
    [
        ("(x^2 - 1)/(x - 1)", {x: 1}, "x - 1 ≠ 0"),
        ("1/(x^2 - 2)", {x: s2}, "≠ 0"),
        ("sqrt(x)", {x: -1}, "x ≥ 0"),
        ("log(x)", {x: 0}, "x ≠ 0"),
        (positive, {positive: -1}, "p is positive"),
        (whole, {whole: 0.5}, "n is integer"),
        (x, {x: 1j}, "x is real"),
        (x, {x: arb(1, 0.1)}, "has a radius"),
        (x, {x: None}, "value for x"),
        (x, [(x, 1)], "dictionary"),
    ],
)
def test_a_bad_value_is_an_error(entry, values, message):
    with pytest.raises(xq.InputError, match=message):
        xq.matrix([entry]).subs(values)


def test_an_assumed_sign_saves_the_bars_and_the_condition():
    result = xq.qr([[positive]])
    assert (result.Q[0, 0], result.R[0, 0], result.conditions) == (1, positive, ())


@pytest.mark.parametrize("over", ["float64", "mp:20", "ball:20"])
def test_an_arithmetic_of_numbers_asks_for_values(over):
    with pytest.raises(xq.InputError, match="depends on x"):
        xq.qr([[x, 1]], over=over)


def test_text_and_latex():
    result = xq.qr([[x], [0]])
    assert "Q = [x/|x|]" in repr(result)
    assert repr(result).endswith("provided x ≠ 0")
    assert r"\frac{x}{\left|x\right|}" in result._repr_latex_()
    assert r"x \neq 0" in result._repr_latex_()
    assert str(xq.matrix(["sqrt(x^2 + 1)", "(x + 1)^40 + 1"])) == "[√(x^2 + 1)  ⟨43 terms⟩]"


def test_a_name_stays_text_in_latex():
    names = r"\alpha_{12}", r"\input{a}$<b>"
    latex = xq.matrix(list(map(sympy.Symbol, names)))._repr_latex_()
    assert r"\alpha_{12}" in latex
    assert r"\text{?input?a???b?}" in latex
