"""The public names, for type checkers. `__init__.py` imports each on first use."""

from exactqr._audit.suite import gallery as gallery
from exactqr._generate.oracle import Oracle as Oracle
from exactqr._problems.chain.oracle import chain as chain
from exactqr._problems.constrained.oracle import glm as glm, lse as lse
from exactqr._problems.gqr.oracle import gqr as gqr
from exactqr._problems.gsvd_pair.oracle import gsvd_pair as gsvd_pair
from exactqr._problems.lstsq.oracle import lstsq as lstsq
from exactqr._problems.norm_qr.oracle import norm_qr as norm_qr
from exactqr._problems.pencils.oracle import (
    jordan_structure as jordan_structure,
    kronecker_structure as kronecker_structure,
)
from exactqr._problems.qr.oracle import qr as qr
