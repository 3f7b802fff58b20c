"""Matrices in files: read as people save them, and written without loss."""
