"""Constrained least squares (LSE) and the Gauss–Markov model (GLM)."""
