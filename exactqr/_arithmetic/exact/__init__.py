"""Exact matrices, kept as diag(√l) · M · diag(√r)."""
