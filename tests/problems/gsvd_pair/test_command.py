"""The GSVD of a pair from file to verdict."""

from pathlib import Path

from tests.cli.conftest import Shell


def test_factor_then_verify(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("J.csv").write_text("2,1,0\n0,2,0\n0,0,0.5\n")
    Path("R.csv").write_text("0,0,2\n1,0,0\n0,1,0\n")
    shell = Shell()
    shell("factor gsvd_pair J.csv R.csv --over float64 --out f.npz")
    parts = " ".join(f"f.npz:{name}" for name in ("U", "V", "Q", "R", "alpha", "beta"))
    assert "PASS" in shell(f"verify gsvd_pair J.csv R.csv {parts} --k 0").output
    assert "FAIL" in shell(f"verify gsvd_pair R.csv J.csv {parts}", code=1).output
