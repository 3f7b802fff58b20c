"""Run someone's implementation through a suite of oracles, and score it."""

from exactqr._audit.campaign import audit

__all__ = ["audit"]
