"""Least squares, and best fits in other norms."""
