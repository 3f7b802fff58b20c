"""The integer and floating-point kernels that proofs rest on, one copy of each."""
