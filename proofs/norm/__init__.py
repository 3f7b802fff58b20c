"""QR in a norm that need not be Euclidean."""

from proofs.claim import Paper

PAPER = Paper("Atcheson", "A generalization of QR factorization to non-Euclidean norms")
