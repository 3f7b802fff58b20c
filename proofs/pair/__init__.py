"""The generalized QR of a pair, and the two least squares problems that it solves."""

from proofs.claim import Paper

PAPER = Paper("Anderson, Bai and Dongarra", "Generalized QR factorization and its applications")
