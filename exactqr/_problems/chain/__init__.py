"""The multimatrix URV of De Moor and Van Dooren, on blocks.

A chain A₁, …, A_k joins the spaces 0, …, k: A_j has a row for each dimension of space j − 1 and
a column for each of space j. Matrices and block names count from 1, as in their paper.
"""
