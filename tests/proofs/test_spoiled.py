"""Every check can fail: one formula of each claim is spoiled, and the ledger must refute it."""

import inspect
import sys
from types import ModuleType

import pytest

from proofs.ledger import CLAIMS, run

SPOILS = {
    "theorem-6.1": ("- chain.rank(i - 1, j)", "- chain.rank(1, j)"),
    "theorem-6.2": ("range(j, i, -2)", "range(j, i, -3)"),
    "theorem-6.3": ("sum(s[::-2])", "sum(s[::2])"),
    "solved-formulas": ("count * chain.rank", "abs(count) * chain.rank"),
    "example-qpp": ("M - r1, r34 - r234", "r34 - r234, M - r1"),
    "example-pqqq": ("g1 - g2, g2 - g4", "g1 - g4, g2 - g4"),
    "sums-of-pieces": ("(rational.inverse(G).T, H.T)", "(G.T, H)"),
    "form-10-under-every-word": ("[[1], [1]]\n", "[[1], [0]]\n"),
    "one-matrix": ("urv.V.H", "urv.V"),
    "theorem-5.1": ('len(names) if letter == "L" else 0', "len(names)"),
    "lemma-5.2": ("Q.H @ PQ", "Q.H @ P"),
    "upper-blocks-under-zeros": ("-P.shape[1])", "0)"),
    "theorem-5.3": ('zeros_on_top=letter == "L"', "zeros_on_top=True"),
    "section-7": ('link == "P"', 'link == "Q"'),
    "theorem-4.1": ('link == "P"', 'link == "Q"'),
    "theorem-4.1-rounded": ("1e-20", "1e-40"),
    "product-and-quotient-values": ("rational.inverse(A).T", "rational.inverse(A)"),
    "word-count": ("(k // 2)", "((k + 1) // 2)"),
    "reversed-chain": ("chain.links[::-1]", "chain.links"),
    "names": ('links_of("LLUU")', 'links_of("LLUL")'),
    "example-kernels": ("(1, 1, 0, 1, 1)", "(1, 0, 1, 1, 1)"),
    "flop-crossover": ("(m - 5 * n / 3)", "(m - 4 * n / 3)"),
    "jordan-chain": ("rational.inverse(rational.rational(pencil.B))", "pencil.B.T"),
    "pencil-chain": ("pencil.M, pencil.B.T)", "pencil.M, pencil.B)"),
    "gqr-form": ("below=pair.n - pair.p", "below=0"),
    "grq-form": ("pair.A @ U,", "pair.A @ U.T,"),
    "pivoted-form": ('"S₁₁", below=pair.n - pair.p', '"S₁₁"'),
    "implicit-qr": ("inverse(S[:m, :m])", "inverse(S[-m:, -m:])"),
    "implicit-rq": ("T = inverse(S) @ R", "T = S @ R"),
    "implicit-pivoted-qr": ("pair.A[:, found.perm]", "pair.A"),
    "complement-basis": ("inverse(blocks.S22).T", "blocks.S22.T"),
    "lse-solution": ("Q1 - back", "Q1 + back"),
    "lse-pseudoinverses": ("eye(pair.n) - AG_plus @ A", "eye(pair.n)"),
    "glm-solution": ("pair.B.T @ pair.H, u", "pair.B.T @ pair.G, u"),
    "glm-pseudoinverses": ("pair.A_plus @ pair.A @ x", "x"),
    "glm-as-lse": ("x @ z, pair.AB_plus", "x @ z, pair.A_plus"),
    "structural-equations": ("@ blocks.S11", "@ blocks.S12"),
    "saddle-inverse": ("(pair, -1)", "(pair, +1)"),
    "lse-bound": ("(E + beta * A * F)", "E"),
    "glm-bounds": (" + alpha**2 * B**2 * E * p", ""),
    "multiplier-bound": ("GB = pair.G @ pair.B", "GB = pair.B"),
    "ordinary-regression": ("pair.GB_plus, pair.G", "pair.GB_plus, eye(pair.n)"),
    "glm-derivatives": ("dx = W @", "dx = -W @"),
    "equation-17": ("negated=True, quadratic=True", "negated=True, quadratic=False"),
    "gqr-examples": ("10**8 * square)) + 1", "10**8 * square))"),
    "pivoted-examples": ("-.8721", ".8721"),
    "lse-example": ("9.2466", "9.2467"),
    "glm-example": ("0; 6; 19; -16", "0; 6; 10; -16"),
    "theorem-2.2": ("best_fits(case, case.Q)", "best_fits(case, case.Q[:, ::-1])"),
    "theorem-2.16": ("Q.T @ Q,", "Q @ Q,"),
    "any-shape-and-rank": ("rational.rank(case.A)", "min(case.A.shape)"),
    "pivoted-diagonal": ("at_most(later, earlier", "at_most(earlier, later"),
    "chebyshev": ("chebyshevt_poly", "legendre_poly"),
    "sharp-bounds": ("2 ** (m - j) for", "m - j + 1 for"),
    "theorem-2.4": ("1 if case.order == L1 else case.m", "1"),
    "theorem-2.7": ("(m, 2**m - 1) if", "(m, m) if"),
    "lemma-2.8": ("best_fits(case, case.Q)", "best_fits(case, case.A / case.R.diagonal())"),
    "lemma-2.10": ("sum(limits)", "max(limits)"),
    "corollary-2.13": ("case.kappa, 2**m - 1 if", "case.kappa, m if"),
    "bounds-are-reached": ("kappa, 2**m - 1 if", "kappa, 2**m if"),
    "exponential-growth": ("2 ** (m - 1) - m,", "2 ** (m - 1),"),
    "pivoting-is-no-cure": ("Fraction(1, 2**j) for j", "4**j for j"),
}


def spoiled(name, old, new):
    """The claim, from a copy of its module in which `old` has become `new`."""
    check = CLAIMS[name].check
    source = inspect.getsource(sys.modules[check.__module__])
    assert old in source
    copy = ModuleType(check.__module__)
    exec(source.replace(old, new), vars(copy))  # noqa: S102 (our own source)
    return getattr(copy, check.__name__)


def test_each_claim_that_holds_has_a_spoil():
    assert set(SPOILS) == {name for name, claim in CLAIMS.items() if claim.status != "refuted"}


@pytest.mark.parametrize("name", SPOILS)
def test_a_spoiled_formula_is_refuted(name):
    outcome = run(spoiled(name, *SPOILS[name]))
    assert (outcome.status, outcome.as_recorded) == ("refuted", False), outcome.scope


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("lse-bound", "alpha * (E * x + e)", "alpha * e"),
        ("lse-bound", "alpha * (E * x + e)", "alpha * E * x"),
        ("lse-bound", "(F * x + f)", "f"),
        ("lse-bound", "(F * x + f)", "F * x"),
        ("lse-bound", "(E + beta * A * F)", "beta * A * F"),
        ("glm-bounds", "g = E * x + e", "g = e"),
        ("glm-bounds", "g = E * x + e", "g = E * x"),
        ("glm-bounds", "two_norm(half + half.T) * p", "0"),
        ("glm-bounds", " + alpha * B * E * p", ""),
        ("glm-bounds", " + F * p", ""),
    ],
)
def test_the_instances_need_every_other_term_of_the_bounds(name, old, new):
    assert run(spoiled(name, old, new)).status == "refuted"


def test_an_unspoiled_copy_holds():
    assert run(spoiled("example-qpp", "M - r1", "M - r1")).as_recorded


def test_a_repaired_misprint_is_noticed():
    outcome = run(spoiled("glm-example-printed", "0; 6; 10; -16", "0; 6; 19; -16"))
    assert (outcome.status, outcome.as_recorded) == ("checked", False)


def test_a_refutation_must_fail_for_the_recorded_reason():
    outcome = run(spoiled("glm-example-printed", "0; 6; 10; -16", "0; 6; 11; -16"))
    assert (outcome.status, outcome.as_recorded) == ("refuted", False)
