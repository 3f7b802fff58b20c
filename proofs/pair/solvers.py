"""Section 4 and the appendix's lemma. A matrix of right-hand sides stands for every one.

The LSE problem uses the GQR of Bᵀ and Aᵀ. So in its claims the constraints are pair.Aᵀ, the design
is pair.Bᵀ, and the paper's S and R are the pair's R and S.
"""

from functools import cache

import numpy as np

import exactqr as xq
from proofs.claim import equal, one, require
from proofs.exact import Matrix, eye, inverse, is_zero, penrose, zeros
from proofs.floats import Trial, digits
from proofs.pair import PAPER
from proofs.pair.instances import Pair, for_pairs, glm_in_floats

REGULAR = "with rank A = m and rank [A B] = n", lambda pair: pair.regular
SPANNING = "with rank [A B] = n", lambda pair: pair.spanning
POSED = "that meet (5) and (7) as (Bᵀ, Aᵀ)", lambda pair: pair.regular


def halves(first: int, second: int) -> tuple[Matrix, Matrix]:
    """[I 0] and [0 I]: they take a stacked vector apart, and their transposes stack."""
    return eye(first + second)[:first, :], eye(first + second)[first:, :]


@cache
def lse_maps(pair: Pair) -> tuple[Matrix, Matrix]:
    """Q₂R₂₂⁻ᵀU₃ᵀ and Q[I; −R₂₂⁻ᵀR₁₂ᵀ]S₁₁⁻ᵀ, in the letters of section 4.1."""
    Q1, Q2, _, U3, S11, _, R12, R22, _ = pair.cut(pair.plain)
    back = Q2 @ inverse(R22).T
    return back @ U3.T, (Q1 - back @ R12.T) @ inverse(S11).T


@cache
def lse_in_floats(pair: Pair) -> Trial:
    """Whether lse finds x unique, and x for (b, d) = each unit vector."""
    (b, d), (from_b, from_d) = halves(pair.p, pair.m), lse_maps(pair)
    fit = xq.lse(pair.B.T, b, pair.A.T, d, over="float64")
    return Trial(fit.unique and not fit.redundant, digits(fit.x, from_b @ b + from_d @ d))


@for_pairs("section 4.1", lse_in_floats, *POSED)
def lse_solution(pair: Pair) -> None:
    """For all b and d, x = Q₂R₂₂⁻ᵀU₃ᵀb + Q[I; −R₂₂⁻ᵀR₁₂ᵀ]S₁₁⁻ᵀd minimizes ‖Ax − b‖ subject to
    Bx = d, and the minimum ρ has ρ² = ‖c₁‖² + ‖R₁₁ᵀy₁ − c₂‖². Here b has one entry for each row
    of A."""
    A, B = pair.B.T, pair.A.T
    (b, d), (from_b, from_d) = halves(pair.p, pair.m), lse_maps(pair)
    x = from_b @ b + from_d @ d
    residual = A @ x - b
    equal(B @ x, d, "Bx")
    require(is_zero(pair.G @ A.T @ residual), "a step within the constraints shortens the residual")
    # U12 is [U₁ U₂] and R11 is [0 R₁₁], so `left` stacks −c₁ on R₁₁ᵀy₁ − c₂.
    _, _, U12, _, S11, R11, _, _, _ = pair.cut(pair.plain)
    left = R11.T @ inverse(S11).T @ d - U12.T @ b
    equal(left.T @ left, residual.T @ residual, "the quadratic form of ρ²")


@for_pairs("section 4.1", lse_in_floats, *POSED)
def lse_pseudoinverses(pair: Pair) -> None:
    """With G = I − B⁺B, those two matrices are (AG)⁺ and B_A⁺ = [I − (AG)⁺A]B⁺.

    The copy we used has (AC) for (AG) in the second."""
    A, B_plus, AG_plus = pair.B.T, pair.A_plus.T, pair.GB_plus.T
    from_b, from_d = lse_maps(pair)
    equal(from_b, AG_plus, "the map from b")
    equal(from_d, (eye(pair.n) - AG_plus @ A) @ B_plus, "the map from d")


@for_pairs("section 4.2, (14), (15)", glm_in_floats, *SPANNING)
def glm_solution(pair: Pair) -> None:
    """For all b, x = P₁R₁₁⁻¹(Q₁ᵀ − S₁₂S₂₂⁻¹Q₂ᵀ)b and u = V₂S₂₂⁻¹Q₂ᵀb give the least u with
    b = Ax + Bu. With p = [GB(GB)ᵀ]⁺b they satisfy Aᵀp = 0 and u = Bᵀp, which shows it.

    The copy we used calls both of them u."""
    x, u = pair.glm_maps
    equal(pair.A @ x + pair.B @ u, eye(pair.n), "Ax + Bu")
    require(is_zero(pair.A.T @ pair.H), "Aᵀp is not zero")
    equal(pair.B.T @ pair.H, u, "Bᵀp")


@for_pairs("section 4.2", glm_in_floats, *SPANNING)
def glm_pseudoinverses(pair: Pair) -> None:
    """With G = I − AA⁺, the matrix that gives u is (GB)⁺. The one that gives x is
    A_B⁺ = A⁺[I − B(GB)⁺] if rank A = m. At any rank, A⁺A times it is A_B⁺, which gives the least x.
    """
    x, u = pair.glm_maps
    equal(u, pair.GB_plus, "the map to u")
    equal(x if pair.q == pair.m else pair.A_plus @ pair.A @ x, pair.AB_plus, "the map to x")


_TWINS = one("A = [1 1; 0 0], B = I₂", Pair([[1, 1], [0, 0]], [[1, 0], [0, 1]]))


@PAPER.refuted(
    "section 4.2",
    _TWINS,
    finds="‖x‖² for b = e₁ is 1, not 1/2",
    corrected="glm-pseudoinverses",
    floats=glm_in_floats,
)
def basic_solution_is_least(pair: Pair) -> None:
    """Taking y₂ = 0 gives the x of least norm."""
    basic, least = pair.glm_maps[0][:, 0], pair.AB_plus[:, 0]
    equal(basic @ basic, least @ least, "‖x‖² for b = e₁")


@PAPER.refuted(
    "section 4.2",
    _TWINS,
    finds="the formula is [1 0; 0 0], not [1/2 0; 1/2 0]",
    corrected="glm-pseudoinverses",
    floats=glm_in_floats,
)
def weighted_inverse_at_any_rank(pair: Pair) -> None:
    """A_B⁺ = P₁R₁₁⁻¹(Q₁ᵀ − S₁₂S₂₂⁻¹Q₂ᵀ), whatever the rank of A."""
    equal(pair.glm_maps[0], pair.AB_plus, "the formula")


@for_pairs("section 4.2", glm_in_floats, *REGULAR)
def glm_as_lse(pair: Pair) -> None:
    """The GLM problem is the LSE problem of minimizing ‖[0 I]z‖ subject to [A B]z = b."""
    x, u = halves(pair.m, pair.p)
    z = xq.lse(u, zeros(pair.p, pair.n), pair.A @ x + pair.B @ u, eye(pair.n)).x
    equal(x @ z, pair.AB_plus, "x")
    equal(u @ z, pair.GB_plus, "u")


@for_pairs("section 4.3", glm_in_floats, *REGULAR)
def structural_equations(pair: Pair) -> None:
    """For all f, d = −MMᵀf with M = PR₁₁⁻¹S₁₁ solves f = Aᵀt, e = BBᵀt, e = −Ad.

    The paper says only that the GQR can be used; the formula is ours."""
    blocks = pair.cut(pair.pivoted)
    M, t = blocks.P1 @ inverse(blocks.R11) @ blocks.S11, pair.AB_plus.T
    equal(pair.A.T @ t, eye(pair.m), "Aᵀt")
    equal(pair.B @ pair.B.T @ t, pair.A @ (M @ M.T), "BBᵀt")


def saddle(A: Matrix, corner: Matrix) -> Matrix:
    """[0 Aᵀ; A corner]"""
    top, bottom = halves(A.shape[1], len(A))
    side = bottom.T @ A @ top
    return side + side.T + bottom.T @ corner @ bottom


def lemma_matrices(pair: Pair, sign: int) -> tuple[Matrix, Matrix]:
    W, corner = pair.AB_plus @ pair.B, pair.G.T @ pair.H @ pair.G
    top, _ = halves(pair.m, pair.n)
    Y = saddle(pair.AB_plus.T, corner if sign > 0 else -corner) + top.T @ (W @ W.T) @ top
    return saddle(pair.A, -(pair.B @ pair.B.T)), Y


@for_pairs("appendix, Lemma", glm_in_floats, *SPANNING)
def saddle_inverse(pair: Pair) -> None:
    """If rank [A B] = n, the pseudoinverse of C = [0 Aᵀ; A −BBᵀ] is
    Y = [WWᵀ A_B⁺; (A_B⁺)ᵀ −Gᵀ[GB(GB)ᵀ]⁺G], where W = A_B⁺B. If rank A = m, it is the inverse."""
    C, Y = lemma_matrices(pair, -1)
    if pair.q == pair.m:
        equal(C @ Y, np.eye(len(C)), "CY")
    else:
        penrose(C, Y, "Y")


@PAPER.refuted(
    "appendix, Lemma",
    one("A = [0], B = [1]", Pair([[0]], [[1]])),
    finds="Y is [0 0; 0 1], not [0 0; 0 -1]",
    corrected="saddle-inverse",
    floats=glm_in_floats,
)
def saddle_inverse_sign(pair: Pair) -> None:
    """The same holds with a plus sign on the last block of Y."""
    C, Y = lemma_matrices(pair, +1)
    equal(Y, xq.pinv(C), "Y")
