"""Write the fixtures of one release. This is run against that release, never the working tree.

Copy this folder into a checkout of the release, run there

    python -m tests.released.make_fixtures COMMIT

and copy the two new archives back into `fixtures`. The tests open every archive that is there.
Never write the archives of a release again: they stand for what its users have saved.
"""

import contextlib
import json
import pickle
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import exactqr as xq
from tests.released.commands import shell
from tests.released.objects import BUILDERS, rank_but_one
from tests.released.observing import FIXTURES, named_globals, observed

ORACLES = {
    "qr": "qr 3 2",
    "pivoted_qr": "qr 3 2 --pivot --dtype complex64 --format npz",
    "norm_qr": "norm_qr 3 2 --norm inf",
    "lstsq": "lstsq 4 2 --format mat",
    "l1": "lstsq 4 2 --norm 1",
    "linf": "lstsq 4 2 --norm inf",
    "gqr": "gqr 3 2 3",
    "lse": "lse 4 3 1 --dtype float32 --format npz",
    "glm": "glm 3 2 3",
    "gsvd_pair": "gsvd_pair 3 2 2",
    "chain": "chain LU --barcode 0-2:1,1-1:1",
    "jordan_structure": """jordan_structure '{"2":[2],"-1/2":[1]}'""",
    "kronecker_structure": "kronecker_structure --infinite-blocks 2 --right-indices 1",
}
#: Each command, and the members of the file that it saves.
RESULTS = {
    "qr": ("factor qr A.csv --pivot", "Q R perm"),
    "qr-ball": ("factor qr A.csv --over ball:20", "Q R"),
    "qr-symbols": ("factor qr matrices/matrix-trigonometric.json", "Q R"),
    "lstsq": ("solve lstsq A.csv b.csv --norm 1", "x residual certificate"),
    "gsvd_pair": ("factor gsvd_pair A.csv A.csv", "U V Q R alpha beta"),
}


def pickles():
    """Each object as it was made, and also after use if that leaves it holding more."""
    files, expected = {}, {}
    for name, build in BUILDERS.items():
        value = build()
        files[f"{name}.pickle"] = fresh = pickle.dumps(value)
        # Before protocol 4, a method is named through its class.
        if any("." in qualified for _, qualified in named_globals(fresh)):
            files[f"{name}.protocol2.pickle"] = pickle.dumps(value, 2)
        expected[name] = observed(value)
        if len(used := pickle.dumps(value)) > len(fresh):
            files[f"{name}.used.pickle"] = used
    return files | {"expected.json": json.dumps(expected, indent=1)}


def matrix_files():
    Path("matrices").mkdir()
    paths = []
    for name, build in BUILDERS.items():
        if name.startswith("matrix-"):
            paths.append(f"matrices/{name}.json")
            xq.write(paths[-1], build())
    Path("A.csv").write_text("1,2\n3,4\n5,7\n")
    Path("b.csv").write_text("1\n0\n2\n")
    for name, (line, members) in RESULTS.items():
        shell(f"{line} --out matrices/{name}.json")
        paths += [f"matrices/{name}.json:{member}" for member in members.split()]
    return {path: observed(xq.read(path)) for path in paths}


def oracle_folders():
    for name, line in ORACLES.items():
        shell(f"oracle {line} --out oracles/{name}")
    # Only a suite poses the rank problem. Two of its cases are enough.
    shell("oracle suite rank --rounds 1 --out oracles/rank")
    for folder in sorted(Path("oracles/rank").glob("0*"))[2:]:
        shutil.rmtree(folder)
    Path("oracles/rank/cases.txt").write_text("001\n002\n")
    for path in list(Path("oracles").rglob("expected*")):
        shutil.copy(path, path.with_name(path.name.replace("expected", "answer")))
    folders = [f"oracles/{name}" for name in (*ORACLES, "rank")]
    return {folder: json.loads(shell(f"audit {folder} --json")) for folder in folders}


def files():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        card = xq.audit(rank_but_one, "rank", rounds=1, results="journal.jsonl")
        expected = {"matrices": matrix_files(), "oracles": oracle_folders(), "card": observed(card)}
        paths = sorted(path for path in Path().rglob("*") if path.is_file())
        found = {path.as_posix(): path.read_bytes() for path in paths}
    return found | {"expected.json": json.dumps(expected, indent=1)}


def save(name, contents):
    with zipfile.ZipFile(FIXTURES / name, "x") as archive:
        for member, data in contents.items():
            archive.writestr(zipfile.ZipInfo(member), data, zipfile.ZIP_DEFLATED, 9)


if __name__ == "__main__":
    (commit,) = sys.argv[1:]
    print(f"Writing with {xq.__file__}")
    save(f"pickles-{commit}.zip", pickles())
    save(f"files-{commit}.zip", files())
