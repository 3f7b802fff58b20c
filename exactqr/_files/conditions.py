"""The relations under which symbolic entries hold, as text and back."""

import re
from typing import Any

from exactqr._errors import InputError
from exactqr._files.spelling import expression_text
from exactqr._matrix.entries import shown
from exactqr._matrix.matrix import Matrix, wrap

_RELATION = re.compile(r"([^!<>=]++)(!=|>=|>) 0")
#: SymPy's assumptions on a symbol, the strongest first. A file's symbols are only real.
_ASSUMED = {
    "positive": "{} > 0",
    "negative": "-{} > 0",
    "nonnegative": "{} >= 0",
    "nonpositive": "-{} >= 0",
    "nonzero": "{} != 0",
}


def texts_of(matrix: Matrix) -> list[str]:
    """Each as `p != 0`, `p >= 0` or `p > 0`."""
    if matrix._block.needs != "symbolic":
        return []
    texts = [f"{expression_text(each.lhs)} {each.rel_op} 0" for each in matrix.conditions]
    for symbol in sorted(matrix.to_sympy().free_symbols, key=str):
        forms = [form for name, form in _ASSUMED.items() if getattr(symbol, f"is_{name}")]
        texts += [form.format(symbol) for form in forms[:1]]
    return texts


def attached(matrix: Matrix, texts: Any) -> Matrix:
    """The same entries, under these conditions too."""
    import sympy

    from exactqr._arithmetic.symbolic.block import as_symbolic, symbolic_block, together
    from exactqr._arithmetic.symbolic.grammar import parse_expression

    witnesses = []
    for text in texts if isinstance(texts, list) else [None]:
        if not (relation := isinstance(text, str) and _RELATION.fullmatch(text)):
            raise InputError(f"{shown(text)} is no condition. Write p != 0, p >= 0 or p > 0")
        # Each condition is the one under which 1/p, √p or 1/√p exists.
        power = {"!=": -1, ">=": sympy.S.Half, ">": -sympy.S.Half}[relation[2]]
        witnesses.append(symbolic_block([parse_expression(relation[1]) ** power], (1, 1)))
    block = together([as_symbolic(matrix._block), *witnesses])[0]
    return wrap(block, "symbolic", matrix._is_vector)
