"""One call in several arithmetics, against the true answer."""

from exactqr._compare.run import compare

__all__ = ["compare"]
