"""A slice of `python -m benchmarks.verdicts`."""

import pytest

from benchmarks.verdicts import campaigns

SEEDS = range(30)


@pytest.mark.parametrize("kind", ["wrong", "right"])
@pytest.mark.parametrize("name", campaigns())
def test_no_answer_is_misjudged(name, kind):
    assert not campaigns()[name].misjudged(kind, SEEDS)


def test_the_wrong_answers_include_some_that_lapacks_ratios_pass():
    assert campaigns()["lstsq"].misjudged("wrong", SEEDS, standard="normwise")
