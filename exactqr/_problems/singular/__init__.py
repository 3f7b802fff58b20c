"""Singular values."""
