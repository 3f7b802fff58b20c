"""What oracles are made of: seeded draws, integer matrices and hard cases."""
