"""How far Q can stretch and shrink a vector. A matrix norm speaks for every x at once."""

from fractions import Fraction
from functools import cache
from itertools import combinations, product

import numpy as np
import sympy

from proofs import rational
from proofs.claim import Argument, Family, Proof, at_most, equal, one, require
from proofs.norm import PAPER
from proofs.norm.instances import (
    L1,
    SQUARE,
    Case,
    best_fits,
    distances_in_floats,
    kappa_in_floats,
)

BY_DUALITY = Argument(
    "Dual functionals",
    "In any norm, and whichever best fits are taken, column Qₖ has norm 1 and lies at distance 1 "
    "from the span of the earlier columns. So some functional yₖ of dual norm 1 is 1 on Qₖ and 0 "
    "on that span. With these as the columns of Y, the matrix U = YᵀQ is unit upper triangular, "
    "its entries lie in [−1, 1], and x = U⁻¹Yᵀ(Qx), where no entry of Yᵀ(Qx) exceeds ‖Qx‖."
    "\n\n"
    "The machine inverts U with a symbol for each entry above the diagonal, and multiplies back. "
    "A polynomial in numbers from [−1, 1] is at most the sum of the sizes of its coefficients. "
    "Adding those along row j of U⁻¹ bounds |xⱼ|/‖Qx‖. The largest of these bounds limits "
    "‖x‖∞/‖Qx‖, and their sum limits ‖x‖₁/‖Qx‖. In the other direction, ‖Qx‖ ≤ ‖x‖₁ ≤ m‖x‖∞ by the "
    "triangle inequality.",
    "The existence of the functionals (Hahn–Banach in finite dimension) and the triangle "
    "inequality, which are quoted; and SymPy's polynomial arithmetic. exactqr plays no part.",
)
ORDERS = Family(
    "triangles of symbols",
    lambda largest: range(1, largest + 1),
    (10, 14),
    "One unit upper triangle of each order up to {size}.",
)


@cache
def entry_bounds(m: int) -> list[int]:
    """For each j, a bound on |xⱼ|/‖Qx‖ that holds for every Q with m columns."""
    places = list(combinations(range(m), 2))
    ring, *symbols = sympy.ring([f"u{i}_{j}" for i, j in places] or "u", sympy.ZZ)
    U, X = rational.eye(m), rational.eye(m)
    for place, symbol in zip(places, symbols, strict=False):
        U[place] = symbol
    for i in reversed(range(m - 1)):
        X[i] -= U[i, i + 1 :] @ X[i + 1 :]
    require(not (X @ U - rational.eye(m)).any(), "back substitution did not invert U")
    return [sum(abs(int(c)) for entry in row for c in ring(entry).coeffs()) for row in X]


@PAPER.proved(
    "Theorems 2.4 and 2.7, Corollary 2.13",
    Proof("every real matrix of rank up to {size}, every norm and every tie", ORDERS, BY_DUALITY),
)
def sharp_bounds(m: int) -> None:
    """If Q has m columns, then |xⱼ| ≤ 2^(m−j)‖Qx‖. Hence ‖x‖∞ ≤ 2^(m−1)‖Qx‖ and
    ‖x‖₁ ≤ (2^m − 1)‖Qx‖, while ‖Qx‖ ≤ ‖x‖₁. So κ(Q) is bounded whatever A is: by 2^m − 1 in l1,
    and by m·2^(m−1) in l∞.

    The paper's proof has 2^m where this has 2^(m−1)."""
    bounds = entry_bounds(m)
    equal(bounds, [2 ** (m - j) for j in range(1, m + 1)], "the list of bounds")
    equal((max(bounds), sum(bounds)), (2 ** (m - 1), 2**m - 1), "their maximum and sum")


@PAPER.checked("Theorem 2.4", SQUARE, floats=kappa_in_floats)
def theorem_2_4(case: Case) -> None:
    """‖Qx‖ ≤ C₁‖x‖ for all x, with C₁ = 1 in l1 and C₁ = m in l∞. See also `sharp-bounds`."""
    at_most(case.norm(case.Q), 1 if case.order == L1 else case.m, "‖Q‖")


@PAPER.checked("Theorem 2.7", SQUARE, floats=kappa_in_floats)
def theorem_2_7(case: Case) -> None:
    """‖Qx‖ ≥ C₂‖x‖ for all x, with C₂ = 1/(2^m − 1) in l1 and C₂ = 2^(1−m) in l∞. Both exceed
    2^(−m)/K, where ‖y‖ ≤ K‖y‖∞, which is what the paper's proof yields."""
    m = case.m
    K, reciprocal = (m, 2**m - 1) if case.order == L1 else (1, 2 ** (m - 1))
    at_most(case.norm(case.inverse), reciprocal, "‖Q⁻¹‖")
    at_most(reciprocal, K * 2**m, "1/C₂")


@PAPER.refuted(
    "proof of Theorem 2.7",
    one("A = [2 1; 3 0] in l1, where K = 2", Case([[2, 1], [3, 0]], L1)),
    finds="‖Q⁻¹‖ is 7/3, above 2",
    corrected="theorem-2.7",
    floats=kappa_in_floats,
)
def constant_times_k(case: Case) -> None:
    """If ‖y‖ ≤ K‖y‖∞ for all y, then C₂ = K·2^(−m) will do."""
    at_most(case.norm(case.inverse), Fraction(2**case.m, 2), "‖Q⁻¹‖")


@PAPER.checked("Lemma 2.8", SQUARE, floats=distances_in_floats)
def lemma_2_8(case: Case) -> None:
    """‖Q₁x₁ + ⋯ + Qₖxₖ‖ ≥ |xₖ| for all x and k.

    As printed in the copy we used, every summand is Qₖxₖ, which is true but of no use."""
    best_fits(case, case.Q)


@PAPER.checked("Lemma 2.10", SQUARE, floats=distances_in_floats)
def lemma_2_10(case: Case) -> None:
    """If |xⱼ| ≤ 2^(−j) for j ≥ k, then ‖Qₖxₖ + ⋯ + Qₘxₘ‖ ≤ 2^(−k) + ⋯ + 2^(−m).

    As printed in the copy we used, every term on the right is 2^(−k), which is weaker. A norm is
    convex, so the corners of the box stand for all x."""
    for k in range(1, case.m + 1):
        limits = np.array([Fraction(1, 2**j) for j in range(k, case.m + 1)])
        for signs in product((1, -1), repeat=len(limits) - 1):
            tail = case.Q[:, k - 1 :] @ (limits * (1, *signs))
            at_most(case.norm(tail), sum(limits), "the norm of the tail")


@PAPER.checked("Corollary 2.13", SQUARE, floats=kappa_in_floats)
def corollary_2_13(case: Case) -> None:
    """κ(Q) ≤ C, with C = 2^m − 1 in l1 and C = m·2^(m−1) in l∞."""
    m = case.m
    at_most(case.kappa, 2**m - 1 if case.order == L1 else m * 2 ** (m - 1), "κ(Q)")
