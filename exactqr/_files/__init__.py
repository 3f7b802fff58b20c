"""Matrices in files: read as people save them, and written without loss."""

from exactqr._lazy import exports as _exports

__getattr__, __dir__ = _exports(__name__, {"read": ".reading", "write": ".writing"})
