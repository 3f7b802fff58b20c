"""The two halves of `gsvd_pair`: its factors in any arithmetic, and its values with a proof."""
