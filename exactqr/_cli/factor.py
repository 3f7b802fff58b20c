"""`exactqr factor`"""

import exactqr
from exactqr._cli import results
from exactqr._cli.calls import FACTORIZATIONS, Family

command = Family(
    "Factor matrices, exactly unless --over names another arithmetic.",
    results.deliver,
    exactqr,
    FACTORIZATIONS.split(),
    results.extras,
)
