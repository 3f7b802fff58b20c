"""What the Jordan, Kronecker and system structures share: a staircase, and eigenvalues."""
