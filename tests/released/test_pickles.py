"""Pickles that a release wrote still load and work, and so do those of the present code."""

import json
import pickle
import zipfile
from functools import cache

import pytest

from tests.released.objects import BUILDERS
from tests.released.observing import FIXTURES, differences, named_globals, observed

ARCHIVES = sorted(FIXTURES.glob("pickles-*.zip"))


@cache
def contents(path):
    with zipfile.ZipFile(path) as archive:
        pickles = {name: archive.read(name) for name in archive.namelist()}
    return pickles, json.loads(pickles.pop("expected.json"))


RELEASED = [
    pytest.param(data, contents(path)[1][name.partition(".")[0]], id=f"{path.stem}/{name}")
    for path in ARCHIVES
    for name, data in contents(path)[0].items()
]


def test_there_are_released_pickles():
    assert RELEASED


@pytest.mark.parametrize(("data", "recorded"), RELEASED)
def test_a_released_pickle_shows_what_it_showed(data, recorded):
    # Saved again, it must also survive in the form that the present code gives it.
    again = pickle.dumps(pickle.loads(data))
    assert not list(differences(recorded, observed(pickle.loads(data))))
    assert not list(differences(recorded["held"], observed(pickle.loads(again))["held"]))


@pytest.mark.parametrize("name", BUILDERS)
def test_a_new_object_survives_pickling_before_and_after_use(name):
    value = BUILDERS[name]()
    fresh = pickle.dumps(value)
    seen = observed(value)
    used = pickle.dumps(value)
    for data in {fresh, used}:
        assert not list(differences(seen, observed(pickle.loads(data))))


def test_the_globals_of_a_pickle_are_listed():
    data = pickle.dumps([json.loads, zipfile.ZipFile.read])
    assert named_globals(data) == {("json", "loads"), ("zipfile", "ZipFile.read")}


def test_a_changed_value_is_noticed():
    exact, rounded = (observed(BUILDERS[name]()) for name in ("qr-exact", "qr-float64"))
    assert list(differences(exact, rounded))
    assert list(differences({"about": ["1.0"]}, {"about": ["1.01"]}))
    assert list(differences({"rank": 2}, {}))
