"""Multiple precision: floating-point numbers held as the midpoints of Arb balls."""
