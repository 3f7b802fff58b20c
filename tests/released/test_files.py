"""Matrix files, oracle folders and audit journals that a release wrote still open."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import exactqr as xq
from tests.released.commands import shell
from tests.released.objects import rank_but_one
from tests.released.observing import FIXTURES, differences, observed

ARCHIVES = sorted(FIXTURES.glob("files-*.zip"))


def expected(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("expected.json"))


def recorded(kind):
    return [
        pytest.param(path, name, record, id=f"{path.stem}/{name}")
        for path in ARCHIVES
        for name, record in expected(path)[kind].items()
    ]


@pytest.fixture
def unpack(tmp_path, monkeypatch):
    def unpack(path, prefix):
        with zipfile.ZipFile(path) as archive:
            archive.extractall(members=[x for x in archive.namelist() if x.startswith(prefix)])

    monkeypatch.chdir(tmp_path)
    return unpack


def test_there_are_released_files():
    assert ARCHIVES


@pytest.mark.parametrize(("archive", "name", "record"), recorded("matrices"))
def test_a_released_matrix_file_reads_as_it_did(unpack, archive, name, record):
    unpack(archive, name.partition(":")[0])
    assert not list(differences(record, observed(xq.read(name))))


@pytest.mark.parametrize(("archive", "folder", "record"), recorded("oracles"))
def test_a_released_oracle_folder_is_graded(unpack, archive, folder, record):
    unpack(archive, f"{folder}/")
    card = json.loads(shell(f"audit {folder} --json"))
    assert card["ok"]
    assert not list(differences(record, card))
    if answers := list(Path(folder).rglob("answer*.mtx")):
        for path in answers:
            xq.write(path, np.asarray(xq.read(path)) + 1)
        shell(f"audit {folder}", 1)


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.stem)
def test_a_finished_journal_gives_its_card_without_running_anything(unpack, archive):
    unpack(archive, "journal.jsonl")
    before = Path("journal.jsonl").read_bytes()
    card = xq.audit(rank_but_one, "rank", rounds=1, results="journal.jsonl")
    assert not list(differences(expected(archive)["card"], observed(card)))
    assert Path("journal.jsonl").read_bytes() == before


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.stem)
def test_an_interrupted_journal_resumes(unpack, archive):
    unpack(archive, "journal.jsonl")
    path = Path("journal.jsonl")
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:20]) + lines[20][:10])
    card = xq.audit(rank_but_one, "rank", rounds=1, results=path)
    resumed = path.read_text().splitlines(keepends=True)
    assert resumed[:20] == lines[:20]
    assert [json.loads(x)["job"] for x in resumed[1:]] == [json.loads(x)["job"] for x in lines[1:]]
    scores = expected(archive)["card"]["held"]["scores"]
    assert observed(card)["held"]["scores"] == scores
