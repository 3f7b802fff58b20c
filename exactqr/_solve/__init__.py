"""Solvers and structures, built on the factorizations."""
