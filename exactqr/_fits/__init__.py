"""The nearest point of a subspace in a norm other than the Euclidean.

The solvers work on integers, which hold the numbers of every arithmetic without loss. `columns`
carries a problem from an arithmetic to them, and the answer back.
"""
