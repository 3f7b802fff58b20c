"""No call changes a global precision or depends on one."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
from flint import ctx

import exactqr as xq
from tests.arithmetic.enclosures import assert_encloses
from tests.support import of_rank

A = of_rank(5, 4, 3, complex_=True) / 7


def fingerprint(over):
    """Every bit of several results, and their text."""
    Q, R = xq.qr(A, pivot=True, over=over)
    results = Q, R, -Q.H @ Q + R, xq.pinv(A, over=over), xq.singular_values(A, over=over)
    copies = pickle.loads(pickle.dumps(results))
    return [(pickle.dumps(x), str(x)) for x in (*results, *copies)]


@pytest.mark.parametrize("over", ["mp:40", "ball:40"])
def test_global_precisions_are_irrelevant_and_untouched(over):
    expected = fingerprint(over)
    for bits in (2, 5000):
        with ctx.workprec(bits), mpmath.workprec(bits):
            assert fingerprint(over) == expected
            with pytest.raises(xq.Undecided):
                xq.qr(xq.qr(A, over="ball:9").Q @ xq.qr(A, over="ball:9").R[:, [0, 0]])
            assert (ctx.prec, mpmath.mp.prec) == (bits, bits)


def test_threads_at_different_precisions():
    names = ["mp:5", "ball:200", "mp:150", "ball:5"] * 2
    expected, before, interval = list(map(fingerprint, names)), ctx.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(len(names)) as pool:
            assert list(pool.map(fingerprint, names)) == expected
            R = pool.submit(xq.qr, A, over="ball:200").result().R
    finally:
        sys.setswitchinterval(interval)
    assert ctx.prec == before
    assert_encloses(R, xq.qr(A).R, 200)


@pytest.mark.parametrize("kind", ["mp", "ball"])
@pytest.mark.parametrize("function", [xq.qr, xq.pinv, xq.singular_values])
def test_too_many_digits_are_refused(function, kind):
    with pytest.raises(xq.TooLarge, match="fewer digits"):
        function(of_rank(100, 100, 100), over=f"{kind}:{10**7}")
    unlimited = xq.limits(seconds=float("inf"), gigabytes=float("inf"))
    with unlimited, pytest.raises(xq.TooLarge, match="fewer digits"):
        function([[1]], over=f"{kind}:{10**17}")
