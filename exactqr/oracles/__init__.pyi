"""The public names. `__init__.py` reads this file, and imports each on first use."""

from ._chain import chain as chain
from ._constrained import glm as glm, lse as lse
from ._factors import gqr as gqr, norm_qr as norm_qr, qr as qr
from ._fits import lstsq as lstsq
from ._gallery import gallery as gallery
from ._gsvd_pair import gsvd_pair as gsvd_pair
from ._oracle import Oracle as Oracle
from ._structures import (
    jordan_structure as jordan_structure,
    kronecker_structure as kronecker_structure,
)
