"""Proved bounds on a figure, at the least effort that settles it."""
