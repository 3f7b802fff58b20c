"""Factorizations, each written once against the Arithmetic interface."""
