"""The public Matrix, and the way from a user's data to an arithmetic and back."""
