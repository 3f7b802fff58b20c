import json

import numpy as np
import pytest
from click.testing import CliRunner

import exactqr as xq
from exactqr._cli.app import main


class Shell:
    """Runs the command in an empty folder."""

    def save(self, suffix="json", **matrices):
        for name, matrix in matrices.items():
            xq.write(f"{name}.{suffix}", matrix)

    def save_text(self, form, **matrices):
        for name, matrix in matrices.items():
            np.savetxt(f"{name}.txt", matrix, fmt=form)

    def __call__(self, line, code=0, stdin=None):
        result = CliRunner().invoke(main, line.split(), input=stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    def json(self, line, code=0):
        return json.loads(self(f"{line} --json", code).stdout, parse_constant=pytest.fail)


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EXACTQR_DEBUG", "1")
    return Shell()
