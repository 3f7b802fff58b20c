"""QR with symbols, against SymPy's over a field of rational functions."""

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

import exactqr as xq
from benchmarks.harness import Race, Row


def against_sympy(A):
    """SymPy leaves its columns unnormalized, so their squared lengths are our squared diagonal."""
    point = {x: k * k + 2 for k, x in enumerate(sorted(A.free_symbols, key=str))}

    def agree(result, factors):
        R, last = result.R.subs(point), factors[0][:, -1].to_Matrix().xreplace(point)
        return R[-1, -1] ** 2 == last.dot(last)

    return Race(lambda: xq.qr(A), lambda: DomainMatrix.from_Matrix(A).to_field().qr(), agree)


def generic(order):
    return sympy.Matrix(order, order, sympy.symbols(f"a:{order}:{order}"))


def one_parameter(order):
    first, second = np.random.default_rng(0).integers(-9, 10, (2, order, order))
    return sympy.Matrix(first) + sympy.Symbol("t") * sympy.Matrix(second)


ROWS = [
    Row(
        "symbols-generic",
        "QR of a 3×3 of nine symbols",
        "SymPy `DomainMatrix.qr`",
        None,
        lambda: against_sympy(generic(3)),
    ),
    Row(
        "symbols-parameter",
        "QR of A + tB, 10×10",
        "SymPy `DomainMatrix.qr`",
        None,
        lambda: against_sympy(one_parameter(10)),
    ),
]
