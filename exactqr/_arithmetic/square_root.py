"""The square root of one number, without rounding."""

from flint import fmpq

from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.entrywise import NeedsSymbolic, Surd
from exactqr._errors import InputError


def positive_root(square: Block) -> Block | None:
    """The root of a real 1×1 block, or None if that is known not to be positive."""
    if square.needs == "symbolic":
        import sympy

        from exactqr._arithmetic.symbolic.block import symbolic_block

        value = square.entry(0, 0)
        if value.is_positive is False:
            return None
        try:
            return symbolic_block([sympy.sqrt(value)], (1, 1))
        except InputError:  # the radicand was proved negative, though SymPy could not tell
            return None
    exact = square.to_exact()
    if exact.core.re[0, 0] <= 0:
        return None
    if (values := exact.rationals()) is None:
        raise NeedsSymbolic
    return exact.of_surds(exact.ring, (1, 1), {(0, 0): Surd(fmpq(1), fmpq(0), values.re[0, 0])})
