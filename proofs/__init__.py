"""The claims of three papers, each checked by machine. Run `python -m proofs`."""
