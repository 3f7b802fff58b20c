"""python -m proofs"""

import gc
import os
import signal
import sys

if __name__ == "__main__":
    # The matrices are tiny, so further BLAS threads would only spin. NumPy reads this on import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    # Nearly all that a run makes is kept, so frequent collections find nothing.
    gc.set_threshold(100_000)
    from proofs.command import main

    sys.exit(main())
