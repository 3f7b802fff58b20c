"""`exactqr solve`"""

import exactqr
from exactqr._cli import results
from exactqr._cli.calls import SOLVERS, Family

command = Family(
    "Solve a least-squares problem, exactly unless --over names another arithmetic.",
    results.deliver,
    exactqr,
    SOLVERS.split(),
    results.extras,
)
