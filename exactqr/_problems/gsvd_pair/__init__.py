"""The generalized SVD of a pair."""
