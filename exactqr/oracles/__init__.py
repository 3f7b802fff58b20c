"""Seeded test problems that floats hold exactly, with their exact answers."""

from exactqr._lazy import exports as _exports

_HOMES = {
    name: home
    for home, names in {
        "._oracle": "Oracle",
        "._factors": "qr gqr",
        "._fits": "lstsq",
        "._constrained": "lse glm",
        "._gsvd_pair": "gsvd_pair",
        "._chain": "chain",
        "._structures": "jordan_structure kronecker_structure",
        "._gallery": "gallery",
    }.items()
    for name in names.split()
}
__getattr__, __dir__ = _exports(__name__, _HOMES)
