"""NumPy floats, on LAPACK."""
