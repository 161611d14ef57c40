import subprocess
import sys


def test_the_command_line_starts_without_the_heavy_libraries():
    code = "import sys, pyb3.cli; print({'numpy', 'pandas', 'pyjags', 'rpy2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
