"""Solvers that call x = 0 a best fit, each with a certificate that has one flaw."""

import numpy as np
from flint import fmpq

from exactqr._fits.linear import ONE, ZERO, integers, signs
from exactqr._fits.polyhedral import Polyhedral

FAULTS = "not orthogonal", "too long", "not attained"


def overstate(monkeypatch, fault, rows=None):
    """Spoil the fits that have so many rows, or all."""
    honest = Polyhedral.fit

    def fit(norm, M, b, bits=None):
        found, length = honest(norm, M, b, bits), norm.of(b)
        if rows not in (None, len(M)):
            return found
        dual, scale = found.dual, found.dual_scale
        if fault == "not orthogonal":
            counted = np.arange(len(b)) == np.abs(b).argmax() if norm.order != 1 else 1
            dual, scale = integers(signs(b) * counted), ONE
        elif fault == "too long":
            dual, scale = dual * length, dual.dot(b)
        zero = {"x": found.x * ZERO, "scale": ONE, "residual": b, "length": fmpq(length)}
        return found._replace(**zero, dual=dual, dual_scale=scale)

    monkeypatch.setattr(Polyhedral, "fit", fit)
