"""What every command shares: errors, exit codes, safe text, progress and Ctrl-C."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import exactqr as xq


@pytest.mark.parametrize(
    "line",
    [
        "rank missing.csv",
        "rank .",
        "rank A.json --over float128",
        "rank A.json --tol abc",
        "rank A.json --max-seconds 0",
        "factor qr",
        "factor qr A.json A.json",
        "factor qr A.json --out f.doc",
        "factor lu A.json",
        "factor gurv A.json",
        "factor norm_qr A.json --norm nan",
        "solve lstsq A.json --intercept",
        "verify qr A.json A.json A.json --eps 2",
        "verify rank A.json A.json",
    ],
)
def test_bad_input_exits_with_2_and_json_stays_json(shell, line):
    shell.save(A=[[1, 2], [3, 4]])
    result = shell(line, code=2)
    assert "rror: " in result.stderr and not result.stdout
    assert shell.json(line, code=2)["error"] == "InputError"


def test_limits_can_be_set(shell):
    shell.save(A=np.random.default_rng(0).random((30, 30)))
    assert shell.json("factor qr A.json --max-seconds 1e-9", code=2)["error"] == "TooLarge"
    assert shell.json("rank A.json --max-gigabytes 1e-9", code=2)["error"] == "TooLarge"


def test_a_cure_is_spelled_as_a_flag(shell):
    shell.save(A=np.random.default_rng(0).random((30, 30)))
    message = shell("factor qr A.json --max-seconds 1e-9", code=2).stderr
    assert "--over float64" in message and "--max-seconds" in message


@pytest.mark.parametrize("line", ["factor qr", "factor norm_qr --condition", "compare qr"])
def test_integers_longer_than_python_prints(shell, line):
    Path("A.csv").write_text(f"{'7' * 5000},1\n2,1/{'3' * 5000}")
    assert shell(f"{line} A.csv").stdout and shell.json(f"{line} A.csv")
    shell.save(rank=[10**5000])
    assert "one whole number" in shell("verify rank A.csv rank.json", code=2).stderr


def test_what_cannot_be_decided_exits_with_3(shell):
    shell.save(A=xq.qr([[1, 1], [1, 2]], over="ball:20").Q[:, [0, 0]])
    assert shell.json("rank A.json", code=3)["error"] == "Undecided"


def test_a_fault_of_our_own_shows_no_traceback(shell, monkeypatch):
    shell.save(A=[[1]])
    monkeypatch.delenv("EXACTQR_DEBUG")
    monkeypatch.setattr(xq, "rank", lambda *_, **__: 1 / 0)
    assert "Please report it" in shell("rank A.json", code=3).stderr


def test_users_text_stays_text(shell):
    Path("t.csv").write_text("y,[bold]gain[/bold] :smile:,bell\x1b]0;\x07\n1,1,0\n2,0,1")
    output = shell("solve lstsq t.csv --response y --delimiter ,").output
    assert "[bold]gain[/bold] :smile:" in output and not {"\x1b", "\x07"} & set(output)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_and_ctrl_c_leaves_no_file(tmp_path):
    np.save(tmp_path / "A.npy", np.random.default_rng(0).random((300, 300)))
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "exactqr", "factor", "qr", "A.npy", "--out", "f.json"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = os.read(screen, 4096) if select.select([screen], [], [], 60)[0] else b""
        process.send_signal(signal.SIGINT)
    for end in (screen, terminal):
        os.close(end)
    assert shown.startswith(b"\r\x1b[K") and process.returncode == -signal.SIGINT
    assert [path.name for path in tmp_path.iterdir()] == ["A.npy"]
