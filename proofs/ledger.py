"""All the claims, and what it means to run one."""

from dataclasses import dataclass
from types import ModuleType

from proofs import chain, norm, pair
from proofs.chain import applications, forms, gsvd, ranks, words
from proofs.claim import Claim, Counterexample, show
from proofs.floats import Score, score
from proofs.norm import algorithm, bounds, growth
from proofs.pair import appendix, blocks, examples, perturbation, solvers


def claims_of(module: ModuleType) -> list[Claim]:
    return [value for value in vars(module).values() if isinstance(value, Claim)]


PAPERS = {"chain": chain.PAPER, "pair": pair.PAPER, "norm": norm.PAPER}
MODULES = (
    *(ranks, forms, gsvd, words, applications),
    *(blocks, solvers, perturbation, appendix, examples),
    *(algorithm, bounds, growth),
)
CLAIMS = {claim.name: claim for module in MODULES for claim in claims_of(module)}


@dataclass(frozen=True)
class Outcome:
    """`status` is what this run found: "error" if the check broke, and so showed nothing."""

    claim: Claim
    status: str
    scope: str
    as_recorded: bool
    float64: Score | None = None


def run(claim: Claim, *, thorough: bool = False) -> Outcome:
    try:
        return _decided(claim, thorough)
    except Exception as error:
        return Outcome(claim, "error", f"The check broke: {type(error).__name__}: {error}", False)


def _decided(claim: Claim, thorough: bool) -> Outcome:
    if not claim.families or not all(family.instances(thorough) for family in claim.families):
        raise ValueError("it has no instances to run on")
    for family in claim.families:
        for number, instance in enumerate(family.instances(thorough), 1):
            try:
                claim.check(instance)
            except Counterexample as failure:
                if str(failure) == claim.finds:
                    return _as_recorded(claim, thorough)
                where = "" if family.single else f"{show(instance)}, number {number} of the "
                return Outcome(
                    claim, "refuted", f"Fails for {where}{family.name}: {failure}.", False
                )
    if claim.finds:
        return Outcome(claim, "checked", "It holds on the recorded counterexample.", False)
    return _as_recorded(claim, thorough)


def _as_recorded(claim: Claim, thorough: bool) -> Outcome:
    numeric = (each for family in claim.checked_on for each in family.instances(thorough))
    float64 = score(claim.floats, numeric) if claim.floats else None
    return Outcome(claim, claim.status, claim.scope(thorough), True, float64)
