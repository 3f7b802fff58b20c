"""The public names. `__init__.py` reads this file, and imports each on first use."""

from . import oracles as oracles, testing as testing, verify as verify
from ._arithmetic.scalars import Scalars as Scalars
from ._audit import audit as audit
from ._compare import compare as compare
from ._errors import (
    ExactQRError as ExactQRError,
    Infeasible as Infeasible,
    InputError as InputError,
    TooLarge as TooLarge,
    Undecided as Undecided,
)
from ._factor.gqr import gqr as gqr, grq as grq
from ._factor.gurv import gurv as gurv
from ._factor.norm_qr import norm_qr as norm_qr
from ._factor.qr import lq as lq, ql as ql, qr as qr, rq as rq
from ._factor.singular import singular_values as singular_values
from ._factor.urv import urv as urv
from ._files.reading import read as read
from ._files.writing import write as write
from ._limits import limits as limits
from ._matrix.matrix import Matrix as Matrix, matrix as matrix
from ._solve.chain_structure import chain_structure as chain_structure
from ._solve.glm import glm as glm
from ._solve.gsvd import gsvd as gsvd
from ._solve.gsvd_pair import gsvd_pair as gsvd_pair
from ._solve.jordan import jordan_structure as jordan_structure
from ._solve.kronecker import kronecker_structure as kronecker_structure
from ._solve.lse import lse as lse
from ._solve.lstsq import lstsq as lstsq
from ._solve.rank_conditions import rank_conditions as rank_conditions
from ._solve.rank_formulas import rank_formulas as rank_formulas
from ._solve.spaces import null_space as null_space, pinv as pinv, rank as rank
from ._solve.systems import system_structure as system_structure
