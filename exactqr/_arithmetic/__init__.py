"""The arithmetics: what each stores, and how it multiplies, solves and orthogonalizes."""
