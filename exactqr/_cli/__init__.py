"""The `exactqr` command."""
