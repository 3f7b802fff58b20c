"""Run someone's implementation through a suite of oracles, and score it."""
