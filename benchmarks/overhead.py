"""What the library adds to the work that NumPy and LAPACK do."""

import compileall
import subprocess
import sys

import numpy as np
import scipy.linalg

import exactqr as xq
from benchmarks.harness import Race, Row


def float_qr():
    A = np.random.default_rng(0).standard_normal((1000, 1000))
    return Race(
        lambda: [np.asarray(factor) for factor in xq.qr(A, over="float64")],
        lambda: scipy.linalg.qr(A),
        lambda ours, peer: np.allclose(np.abs(ours[1]), np.abs(peer[1])),
    )


def start_up():
    def python(code):
        return lambda: subprocess.run([sys.executable, "-c", code], check=False).returncode

    # An installed package has its bytecode; a checkout may not.
    compileall.compile_dir(xq.__path__[0], quiet=1)
    # Names load on first use, so a bare import would flatter us.
    ours = python("import exactqr; exactqr.qr")
    return Race(ours, python("import numpy, flint"), lambda a, b: a == b == 0)


ROWS = [
    Row("float64", "float64 QR, 1000×1000", "`scipy.linalg.qr`", 1.25, float_qr),
    Row("import", "`import exactqr`, and load `qr`", "`import numpy, flint`", 1.5, start_up),
]
