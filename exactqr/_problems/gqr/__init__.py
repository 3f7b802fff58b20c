"""The generalized QR and RQ of a pair (Anderson, Bai and Dongarra)."""
