"""For test suites: `assert_<name>` for each verifier in `exactqr.verify`."""

from exactqr._lazy import exports as _exports
from exactqr.testing._assertions import VERIFIERS as _VERIFIERS

_HOMES = {
    name: home
    for home, names in {
        "._assertions": " ".join(_VERIFIERS),
        "._cases": "cases",
        "._strategies": "matrices problems",
    }.items()
    for name in names.split()
}
__getattr__, __dir__ = _exports(__name__, _HOMES)
