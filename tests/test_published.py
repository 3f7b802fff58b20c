"""Published least-squares problems and ranks."""

import json
import re
from decimal import Decimal
from fractions import Fraction

import pytest

import exactqr as xq

NIST = ["Norris", "Pontius", "NoInt1", "NoInt2", "Filip", "Longley"]
NIST += [f"Wampler{number}" for number in range(1, 6)]


def nist_problem(shared, name):
    """A and b as fractions, and the certified coefficients as text."""
    lines = (shared / "data" / "nist" / f"{name}.dat").read_text().splitlines()
    certified = dict(re.findall(r"^\s+B(\d+)\s+(\S+)", "\n".join(lines[30:60]), re.MULTILINE))
    table = [list(map(Fraction, line.split())) for line in lines[60:] if line.strip()]
    if name == "Longley":
        A = [[1, *row[1:]] for row in table]
    else:
        A = [[row[1] ** int(power) for power in certified] for row in table]
    return A, [row[0] for row in table], certified


@pytest.mark.parametrize("name", NIST)
def test_nist_coefficients_match_to_every_certified_digit(shared, name):
    A, b, certified = nist_problem(shared, name)
    x = xq.lstsq(A, b).x
    assert len(x) == len(certified) > 0
    for ours, text in zip(x, certified.values(), strict=True):
        half_a_unit = Fraction(10) ** (Decimal(text).adjusted() - 14) / 2
        assert abs(Fraction(ours.p, ours.q) - Fraction(text)) <= half_a_unit


@pytest.mark.parametrize("floats", [None, "binary"])
def test_matrix_market_ranks(shared, floats):
    folder = shared / "data" / "matrix-market"
    cases = json.loads((folder / "ranks.json").read_text())
    key = "rank_nearest_doubles" if floats else "rank_exact_decimals"
    found = {case["file"]: xq.rank(xq.read(folder / case["file"], floats=floats)) for case in cases}
    assert found == {case["file"]: case[key] for case in cases}
    assert found["reorientation_1.mtx"] == 677


@pytest.mark.parametrize(("routine", "rank"), [("dgeqp3", 4), ("zgeqp3", 3)])
@pytest.mark.parametrize("over", ["exact", "float64"])
def test_lapack_ranks_at_a_tolerance(shared, routine, rank, over):
    cases = json.loads((shared / "data" / "lapack-examples" / "cases.json").read_text())
    (A,) = [case["inputs"]["A"] for case in cases if routine in case["name"]]
    assert xq.qr(A, pivot=True, tol=0.01, over=over).rank == rank
    assert xq.rank(A) == rank + 1
