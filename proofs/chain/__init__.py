"""Chains of matrices: their URV decompositions, generalized SVDs and block sizes."""

from proofs.claim import Paper

PAPER = Paper(
    "De Moor and Van Dooren", "Generalizations of the singular value and QR decompositions"
)
