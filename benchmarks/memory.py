"""Peak memory, as the operating system sees it, so that FLINT's and BLAS's count too."""

import ctypes
import gc
import math
from pathlib import Path


def _status(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1000


def peak_megabytes(call):
    """How far a call raises the resident size. NaN where Linux's counters are missing."""
    gc.collect()
    try:
        ctypes.CDLL("libc.so.6").malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    except OSError:
        call()
        return math.nan
    before = _status("VmRSS")
    call()
    return _status("VmHWM") - before
