"""Pickles that a release wrote still load and work, and so do those of the present code."""

import copy
import copyreg
import json
import pickle
import zipfile
from functools import cache

import pytest

import exactqr as xq
from exactqr._pickles import PLACES, Restored
from tests.released.objects import BUILDERS
from tests.released.observing import FIXTURES, differences, named_globals, observed

RESTORED = "exactqr._pickles", "Restored"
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
        ours = {place for place in named_globals(data) if place[0].startswith("exactqr")}
        # Importing Dask hands the pickling of every exception to tblib, for the whole process.
        if type(value) not in copyreg.dispatch_table:
            assert {place for place in ours if place[0] != "exactqr._errors"} <= {RESTORED}
        assert not list(differences(seen, observed(pickle.loads(data))))


def test_the_globals_of_a_pickle_are_listed():
    data = pickle.dumps([json.loads, zipfile.ZipFile.read])
    assert named_globals(data) == {("json", "loads"), ("zipfile", "ZipFile.read")}


def test_a_changed_value_is_noticed():
    exact, rounded = (observed(BUILDERS[name]()) for name in ("qr-exact", "qr-float64"))
    assert list(differences(exact, rounded))
    assert list(differences({"about": ["1.0"]}, {"about": ["1.01"]}))
    assert list(differences({"rank": 2}, {}))


@pytest.mark.parametrize("name", PLACES)
def test_each_stable_name_is_where_it_is_said_to_be(name):
    assert Restored(name).__module__ == PLACES[name]


@pytest.mark.parametrize(
    ("module", "name", "package"),
    [
        ("_factor.qr", "qr", xq),
        ("_solve.lse", "lse", xq),
        ("verify._qr", "qr", xq.verify),
        ("oracles._factors", "qr", xq.oracles),
        ("testing._assertions", "assert_qr", xq.testing),
    ],
)
def test_a_public_function_that_a_release_pickled_is_found(module, name, package):
    assert pickle.loads(f"cexactqr.{module}\n{name}\n.".encode()) is getattr(package, name)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
@pytest.mark.parametrize("over", ["exact", "mp:20"])
def test_results_can_be_copied(duplicate, over):
    result = xq.qr([[3, 1], [4, 2]], over=over)
    assert duplicate(result) == result
    assert duplicate(result.R) == result.R


def test_a_name_from_a_later_release_says_so():
    with pytest.raises(ImportError, match="Upgrade"):
        Restored("Unheard")
