"""QR, its mirror images and URV."""
