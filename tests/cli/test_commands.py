import subprocess
import sys

import pytest

from pyb3.cli import app

COMMANDS = [command.callback.__name__ for command in app.registered_commands]


@pytest.mark.parametrize("command", [*COMMANDS, "jags", "jags run"])
def test_every_command_has_help(cli, command):
    outcome = cli(*command.split(), "--help")
    assert outcome.status == 0 and f"Usage: pyb3 {command}" in outcome.out


def test_the_command_line_starts_without_the_heavy_libraries():
    code = "import sys, pyb3.cli; print({'numpy', 'pandas', 'pyjags', 'rpy2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
