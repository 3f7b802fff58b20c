"""QR in any norm (Atcheson)."""
