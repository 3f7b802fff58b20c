"""The public names. `__init__.py` reads this file, and imports each on first use."""

from ._glm import glm as glm
from ._gqr import gqr as gqr, grq as grq
from ._gsvd_pair import gsvd_pair as gsvd_pair
from ._gurv import gurv as gurv
from ._lse import lse as lse
from ._lstsq import lstsq as lstsq
from ._norm_qr import norm_qr as norm_qr
from ._packed import packed_qr as packed_qr
from ._qr import lq as lq, ql as ql, qr as qr, rq as rq
from ._rank import rank as rank
from ._report import Report as Report
from ._singular import singular_values as singular_values
from ._spaces import null_space as null_space, pinv as pinv
from ._structure import (
    jordan_structure as jordan_structure,
    kronecker_structure as kronecker_structure,
    system_structure as system_structure,
)
from ._urv import urv as urv
