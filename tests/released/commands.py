"""The `exactqr` command, run in this process."""

import shlex
from importlib.metadata import entry_points

from click.testing import CliRunner


def shell(line, code=0):
    """The standard output of a command line, which must end with this exit code."""
    (script,) = entry_points(group="console_scripts", name="exactqr")
    result = CliRunner().invoke(script.load(), shlex.split(line), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.stdout
