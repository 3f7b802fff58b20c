"""Exact QR-family factorizations, and proved verdicts on floating-point ones."""

from exactqr._lazy import exports as _exports

_HOMES = {
    name: home
    for home, names in {
        "._errors": "ExactQRError InputError Infeasible Undecided TooLarge",
        "._limits": "limits",
        "._arithmetic.scalars": "Scalars",
        "._matrix.matrix": "Matrix matrix",
        "._factor.qr": "qr rq ql lq",
        "._factor.urv": "urv",
        "._factor.singular": "singular_values",
        "._factor.gqr": "gqr grq",
        "._factor.gurv": "gurv",
        "._factor.norm_qr": "norm_qr",
        "._solve.spaces": "rank null_space pinv",
        "._solve.lstsq": "lstsq",
        "._solve.lse": "lse",
        "._solve.glm": "glm",
        "._solve.rank_conditions": "rank_conditions",
        "._solve.rank_formulas": "rank_formulas",
        "._solve.chain_structure": "chain_structure",
        "._solve.gsvd": "gsvd",
        "._solve.gsvd_pair": "gsvd_pair",
        "._solve.jordan": "jordan_structure",
        "._solve.kronecker": "kronecker_structure",
        "._solve.systems": "system_structure",
        "._compare": "compare",
        "._audit": "audit",
        "._files": "read write",
        ".verify": "verify",
        ".oracles": "oracles",
        ".testing": "testing",
    }.items()
    for name in names.split()
}
__getattr__, __dir__ = _exports(__name__, _HOMES)
