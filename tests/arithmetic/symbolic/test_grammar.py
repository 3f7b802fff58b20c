"""Entries as text: what the grammar reads, what it refuses, and its limits."""

import subprocess
import sys
from contextlib import suppress

import pytest
import sympy
from hypothesis import example, given, settings, strategies as st

import exactqr as xq
from exactqr._arithmetic.symbolic.grammar import parse_expression
from tests.arithmetic.symbolic.samples import i, s3, x, y


@pytest.mark.parametrize(
    "text, value",
    [
        ("x+1", x + 1),
        ("sqrt(3)/2", s3 / 2),
        ("-x^2", -(x**2)),
        ("2^3^2*x", 512 * x),
        ("x**-2", x**-2),
        ("1/2/x", 1 / (2 * x)),
        ("0.1*x − √3·y", x / 10 - s3 * y),
        ("2i*x + I", 2 * i * x + i),
        ("root(x, 3) + ln(pi)", sympy.cbrt(x) + sympy.log(sympy.pi)),
        ("E + e + gamma + N + λ", sum(sympy.symbols("E e gamma N λ"))),
    ],
)
def test_what_is_read(text, value):
    assert parse_expression(text) == value


@pytest.mark.parametrize(
    "text, message",
    [
        ("2x", "character 2"),
        ("x +", "it ends"),
        ("f(x)", "no function"),
        ("x.real", "character 2"),
        ("__import__('os')", "no function"),
        ("lambda: 1", "character 7"),
        ("x + nan", "finite"),
        ("1/(x - x)", "divides by zero"),
        ("1/((x + 1)^2 - x^2 - 2*x - 1)", "infinite"),
        ("sqrt(-1 - x^2)", "not real"),
        ("CRootOf(x^2 + 1, 0)", "no real root"),
    ],
)
def test_what_is_refused_names_its_place(text, message):
    with pytest.raises(xq.InputError, match=rf"\[0, 1\].*{message}"):
        xq.matrix([[1, text]])


leaves = st.sampled_from(["x", "y", "0", "1", "-2", "1/3", "pi", "i", "1e300", "9999"])
formulas = st.recursive(
    leaves,
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(["sqrt", "exp", "log", "tan", "abs"]), inner)
    ),
    max_leaves=5,
)
scraps = st.lists(leaves | st.sampled_from([*"+-*/^(),√. e_'[", "**", "root(", "CRootOf("]))


@settings(max_examples=300)
@given(formulas | scraps.map("".join) | st.text())
@example("log(-x) - 9999^9999 + 7i")
def test_fuzzing_gives_a_value_or_one_of_our_errors(text):
    with suppress(xq.InputError, xq.TooLarge):
        assert isinstance(parse_expression(text), sympy.Expr)
        # Beyond the parser, a function of a complex number may also be undecided.
        with suppress(xq.Undecided):
            assert xq.rank([[text]]) in (0, 1)


HOPELESS = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
import sympy, exactqr as xq
x, y, z = sympy.symbols("x y z")
deep = x
for _ in range(3000):
    deep = sympy.Add(sympy.Mul(deep, x, evaluate=False), 1, evaluate=False)
generic = [[f"a{i}_{j}" for j in range(12)] for i in range(12)]
entries = [
    "x^(10^9)", "9^9^9^9", "(x+y+z+1)^5000", "2^(10^9*x)", "exp(exp(exp(exp(9))))", "x^x^x^x^x^x",
    "(" * 5000 + "x" + ")" * 5000, "√" * 5000 + "x", "x+" * 10**5 + "x", "x^(1/10^6)",
    "x*1e999999999", "2^(1/251) + 3^(1/251)", x**10**9, (x + y + z + 1) ** 5000, deep,
]
calls = [lambda entry=entry: xq.matrix([entry]) for entry in entries] + [
    lambda: xq.qr(generic),
    lambda: xq.rank_conditions(generic),
    lambda: xq.rank_conditions([["x^10000 - x - 1"]]),
    lambda: xq.matrix(["x^10000"]).subs({x: 10**10000}),
]
for number, call in enumerate(calls):
    try:
        call()
        print("accepted", number)
    except xq.TooLarge:
        pass
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_the_hopeless_is_refused_under_a_memory_cap(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    run = subprocess.run([sys.executable, "-c", HOPELESS], capture_output=True, timeout=120)
    assert (run.stdout.decode(), run.stderr.decode(), run.returncode) == ("", "", 0)
