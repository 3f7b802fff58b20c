"""Jordan, Kronecker and system structure."""
