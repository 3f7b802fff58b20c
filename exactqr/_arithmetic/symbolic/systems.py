"""A system of polynomial equations as a union of simpler ones, with the same real solutions."""

from collections.abc import Sequence

from flint import fmpq_mat, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_mpoly_vec

from exactqr._arithmetic.symbolic import signs
from exactqr._arithmetic.symbolic.ring import SymbolicRing
from exactqr._arithmetic.symbolic.tower import Polynomial, Tower, rational_content

#: An equation, as the factors one of which vanishes.
Equation = list[Polynomial]
System = list[Equation]

#: Past these, a system is left as it is: true, but perhaps not the simplest.
_MOST_BASES = 60
_MOST_EQUATIONS = 40
_MOST_TERMS = 60
_MOST_MONOMIALS = 500
_HIGHEST_DEGREE = 12
_BASIS_LIMITS = (50, 150, 400)


def solved(ring: SymbolicRing, polynomials: Sequence[Polynomial]) -> list[System]:
    """The polynomials all vanish just where one of these systems holds."""
    splitter = _Splitter(ring)
    system = splitter.factored(_spanning(ring.field.tower, polynomials))
    if system is None:
        return []
    # A factor that all share is a case by itself, and the usual one.
    shared = [f for f in system[0] if all(f in equation for equation in system)]
    rest = [[f for f in equation if f not in shared] for equation in system]
    branches = [[[f]] for f in shared] + ([rest] if all(rest) else [])
    return splitter.without_repeats([x for branch in branches for x in splitter.split(branch)])


def _spanning(tower: Tower, polynomials: Sequence[Polynomial]) -> Sequence[Polynomial]:
    """A basis of their span, if they are many: in few symbols, most minors say nothing new."""
    if any(p.is_constant() for p in polynomials):
        return [tower.one]
    if len(polynomials) <= _MOST_EQUATIONS // 2:
        return polynomials
    seen = {tuple(map(int, powers)) for p in polynomials for powers in p.monoms()}
    if len(seen) > min(len(polynomials), _MOST_MONOMIALS):
        return polynomials
    monomials = sorted(seen, key=lambda powers: (sum(powers), powers), reverse=True)
    echelon, rank = fmpq_mat([[p[powers] for powers in monomials] for p in polynomials]).rref()
    return [
        tower.context.from_dict({powers: echelon[i, j] for j, powers in enumerate(monomials)})
        for i in range(rank)
    ]


class _Splitter:
    """Branches on factors, and brings each branch to a Gröbner basis where that is cheap."""

    def __init__(self, ring: SymbolicRing) -> None:
        self.ring = ring
        self.tower = ring.field.tower
        self.context = fmpz_mpoly_ctx.get(("v", len(self.tower.gens)), "degrevlex")
        self.bases_left = _MOST_BASES

    def factored(self, polynomials: Sequence[Polynomial]) -> System | None:
        """Without what cannot vanish, or follows from the rest; None if there is no solution."""
        equations: dict[frozenset[str], Equation] = {}
        for p in sorted(polynomials, key=len):
            factors = {str(f): f for f, _ in self.tower.factors(p) if not self.ring.never_zero(f)}
            if not factors:
                return None
            equations.setdefault(frozenset(factors), list(factors.values()))
        # An equation can follow only from one with which it shares a factor.
        by_factor: dict[str, list[frozenset[str]]] = {}
        for key in equations:
            by_factor.setdefault(min(key), []).append(key)
        return [
            equation
            for key, equation in equations.items()
            if not any(other < key for name in key for other in by_factor.get(name, ()))
        ]

    def split(self, system: System | None, is_basis: bool = False) -> list[System]:
        if system is None:
            return []
        products = list(map(self.tower.product, system))
        if not self._is_small(products) or self.bases_left <= 0:
            return [system]
        for k, equation in enumerate(system):
            others = products[:k] + products[k + 1 :]
            if len(equation) > 1:
                self.bases_left -= 1
                return [x for f in equation for x in self.split(self.factored([f, *others]))]
            if len(equation[0]) > 1 and signs.by_terms(self.ring.field, equation[0]).side:
                # Terms of one sign, as in x² + y², cancel only if each is zero.
                terms = [self.tower.context.term(1, powers) for powers in equation[0].monoms()]
                return self.split(self.factored(terms + others))
        if is_basis or (len(system) == 1 and not self.ring.field.identities):
            return [system]
        self.bases_left -= 1
        basis = self._basis(products)
        if basis is None:
            return [system]
        reduced = [
            self.ring.field.reduced(self.tower.context.from_dict(p.to_dict())) for p in basis
        ]
        simpler = self.factored([p for p in reduced if p])
        if simpler is None:
            return []
        pieces = self.split(simpler, is_basis=all(len(equation) == 1 for equation in simpler))
        return pieces if len(pieces) != 1 else [min(pieces[0], system, key=_length)]

    def without_repeats(self, systems: list[System]) -> list[System]:
        """Without those whose solutions are plainly among another's."""
        kept = sorted(systems, key=_length)
        for system in kept[::-1] if len(kept) <= _MOST_BASES else ():
            products = list(map(self.tower.product, system))
            basis = self._basis(products) if self._is_small(products) else None
            others = [other for other in kept if other is not system]
            if basis is not None and any(self._follows(other, basis) for other in others):
                kept = others
        return kept

    def _follows(self, system: System, basis: fmpz_mpoly_vec) -> bool:
        products = list(map(self.tower.product, system))
        return self._is_small(products) and not any(
            self._integral(p).reduction_primitive_part(basis) for p in products
        )

    def _basis(self, polynomials: Sequence[Polynomial]) -> fmpz_mpoly_vec | None:
        relations = [r.polynomial for r in self.tower.relations + self.ring.field.identities]
        given = fmpz_mpoly_vec(list(map(self._integral, [*polynomials, *relations])), self.context)
        basis, is_complete = given.buchberger_naive(limits=_BASIS_LIMITS)
        return basis.autoreduction() if is_complete else None

    def _is_small(self, polynomials: Sequence[Polynomial]) -> bool:
        return len(polynomials) <= _MOST_EQUATIONS and all(
            len(p) <= _MOST_TERMS and p.total_degree() <= _HIGHEST_DEGREE for p in polynomials
        )

    def _integral(self, p: Polynomial) -> fmpz_mpoly:
        whole = p / rational_content([p])
        return self.context.from_dict({powers: c.p for powers, c in whole.terms()})


def _length(system: System) -> int:
    return sum(len(f) + int(f.total_degree()) for equation in system for f in equation)
