"""Small matrices of symbols, and their values at a point as SymPy alone works them out."""

import sympy
from hypothesis import strategies as st

x, y, z = sympy.symbols("x y z")
s2, s3, i = sympy.sqrt(2), sympy.sqrt(3), sympy.I

ENTRIES = {
    "polynomials": [0, 0, 1, -2, x, -x, x + 1, x - 1, x**2, y, x * y],
    "quotients": [0, 1, 2, x, 1 / x, 1 / (x + 1), x / (x**2 + 1), (x - 1) / y],
    "complex": [0, 1, i, x, x + i, i * x, 1 / (x + i), x - 1],
    "algebraic": [0, 1, s2, 1 + s3, x, s2 * x, x - s2],
}

#: Small values, so that a point often lies where the rank drops or a sign changes.
points = st.fixed_dictionaries(
    {x: st.sampled_from([3, -2, -1, 0, 1, sympy.S.Half]), y: st.sampled_from([2, -1, 0, 1])}
)


@st.composite
def matrices(draw, entries, rows=None, columns=None):
    rows, columns = rows or draw(st.integers(1, 3)), columns or draw(st.integers(1, 3))
    values = st.lists(st.sampled_from(entries), min_size=rows * columns, max_size=rows * columns)
    return sympy.Matrix(rows, columns, draw(values))


def is_finite(A):
    return not A.has(sympy.zoo, sympy.nan)


def generic(rows, columns):
    return sympy.Matrix(rows, columns, sympy.symbols(f"a:{rows}:{columns}"))
