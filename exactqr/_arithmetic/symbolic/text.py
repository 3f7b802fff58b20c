"""Symbolic entries as short text or LaTeX."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.str import StrPrinter

from exactqr._arithmetic.base import Case
from exactqr._arithmetic.precision import working_precision
from exactqr._arithmetic.symbolic import atoms, balls, constants, cost
from exactqr._arithmetic.symbolic.entries import SymbolicRoots
from exactqr._arithmetic.symbolic.expressions import abs_argument
from exactqr._arithmetic.text import LONGEST_EXACT_BITS, binary_text
from exactqr._errors import Undecided

_MOST_TERMS = 80
#: About how many characters an entry may take in a printed matrix.
_LONGEST_ENTRY = 240
_PLAIN_NAME = re.compile(r"(?:\\([A-Za-z]+)|[^\W_]+)(?:[_^](?:[^\W_]|\{[\w,+-]+\}))*'*")
_GREEK = {*greek_letters_set, *map(str.capitalize, greek_letters_set)}
_LETTERS = _GREEK | {"ell", "varepsilon", "varphi"}
_MOST_NUMBER_TERMS = 24
_LONGEST_COEFFICIENT_BITS = 600


class _Text(StrPrinter):
    def _print_Pow(self, value: sympy.Pow, rational: bool = False) -> str:
        bar = "1/" if value.exp.is_negative else ""
        if (inner := abs_argument(value)) is not None:
            return f"{bar}|{self._print(inner)}|"
        if abs(value.exp) is sympy.S.Half:
            text = self._print(value.base)
            return f"{bar}√{text}" if text.isalnum() else f"{bar}√({text})"
        return str(super()._print_Pow(value, rational)).replace("**", "^")

    def _print_Abs(self, value: sympy.Abs) -> str:
        return f"|{self._print(value.args[0])}|"

    def _print_Symbol(self, value: sympy.Symbol) -> str:
        return "".join(c if c.isprintable() else "?" for c in value.name)

    def _print_Relational(self, value: sympy.Rel) -> str:
        sign = {"!=": "≠", ">=": "≥", "==": "="}.get(value.rel_op, value.rel_op)
        return f"{self._print(value.lhs)} {sign} {self._print(value.rhs)}"


class _Latex(LatexPrinter):
    def _print_Symbol(self, value: sympy.Symbol, style: str = "plain") -> str:
        """SymPy passes any name on as LaTeX. Only letters and their indices may be that here."""
        match = _PLAIN_NAME.fullmatch(value.name)
        if value.name.isidentifier() or (match and match[1] in (None, *_LETTERS)):
            return str(super()._print_Symbol(value, style))
        text = "".join(c if c.isalnum() or c in " .,'()[]+-" else "?" for c in value.name)
        return rf"\text{{{text}}}"

    def _print_Pow(self, value: sympy.Pow) -> str:
        if (inner := abs_argument(value)) is None:
            return str(super()._print_Pow(value))
        text = rf"\left|{self._print(inner)}\right|"
        return rf"\frac{{1}}{{{text}}}" if value.exp.is_negative else text


def expression_text(value: sympy.Basic, latex: bool = False) -> str:
    """An expression or a relation; only its outline if it is long."""
    terms = sum(len(part.args) for part in value.atoms(sympy.Add))
    if terms <= 2 * _MOST_TERMS and atoms.height_bits(value) <= 2 * _LONGEST_COEFFICIENT_BITS:
        return str((_Latex() if latex else _Text()).doprint(value))
    outline = sympy.Symbol(_outline(max(1, terms), latex))
    if value.is_Relational:
        return expression_text(value.func(outline, 0, evaluate=False), latex)
    return str(outline.name)


def relations_text(relations: Sequence[sympy.Rel], latex: bool = False, most: int = 20) -> str:
    texts = [expression_text(relation, latex) for relation in relations[:most]]
    if len(relations) > most:
        rest = f"and {len(relations) - most} more"
        texts.append(rf"\text{{{rest}}}" if latex else rest)
    return (r",\ " if latex else ", ").join(texts)


def case_text(case: Case, most: int, latex: bool) -> str:
    """The values if they are short to write; or else the equations, and a root's first digits."""

    def equal(pairs: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> str:
        return relations_text([sympy.Eq(a, b, evaluate=False) for a, b in pairs], latex, most)

    if case.values and not any(value.has(sympy.CRootOf) for value in case.values.values()):
        return equal(case.values.items())
    text = equal((equation, 0) for equation in case.equations)
    for x, value in case.values.items():
        with working_precision(64):
            digits = balls.of_expression(value, {}).mid().str(12, radius=False)
        text += (r",\ {} \approx {}" if latex else ", {} ≈ {}").format(
            expression_text(x, latex), digits
        )
    return text


def _outline(terms: int, latex: bool) -> str:
    words = f"{terms:,} terms" if terms > 1 else "a long term"
    return rf"\langle\text{{{words}}}\rangle" if latex else f"⟨{words}⟩"


def entry_text(block: SymbolicRoots, row: int, column: int, latex: bool) -> str:
    field, polynomials = block.ring.field, block.at(row, column).polynomials()
    terms, bits = sum(map(len, polynomials)), max(map(cost.bits, polynomials))
    if all(map(field.is_constant, polynomials)):
        cell = block[row : row + 1, column : column + 1]
        if (exact := constants.lossless(cell)) is not None:
            return exact.entry_text(0, 0, latex)
        if terms > _MOST_NUMBER_TERMS or bits > LONGEST_EXACT_BITS:
            with suppress(Undecided):
                digits = binary_text(cell.round_to_odd(64), 12, latex)
                return (r"\approx " if latex else "≈") + digits
    if sum(len(p) * (4 + cost.bits(p) // 3) for p in polynomials) > _LONGEST_ENTRY:
        return _outline(terms, latex)
    return expression_text(block.entry(row, column), latex)
