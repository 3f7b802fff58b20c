"""Proved verdicts on results that were computed elsewhere."""

from exactqr._lazy import exports as _exports

_HOMES = {
    name: home
    for home, names in {
        "._report": "Report",
        "._qr": "qr rq ql lq",
        "._packed": "packed_qr",
        "._urv": "urv",
        "._lstsq": "lstsq",
        "._rank": "rank",
        "._spaces": "null_space pinv",
        "._singular": "singular_values",
        "._gqr": "gqr grq",
        "._lse": "lse",
        "._glm": "glm",
        "._gurv": "gurv",
        "._gsvd_pair": "gsvd_pair",
        "._structure": "jordan_structure kronecker_structure system_structure",
        "._norm_qr": "norm_qr",
    }.items()
    for name in names.split()
}
__getattr__, __dir__ = _exports(__name__, _HOMES)
