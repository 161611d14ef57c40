"""Check that pyb3's dependencies resolve to wheels on each system and Python, so that pip needs
no compiler, and show which back end each gets.

    pip install uv
    python scripts/check_wheels.py

It installs nothing. The exit status is 1 if any combination fails.
"""

import os
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from packaging.requirements import Requirement

PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# uv's name of the platform, the version of macOS, and the values of pip's markers.
SYSTEMS = {
    "Windows": ("x86_64-pc-windows-msvc", "", "win32", "AMD64", "10"),
    "macOS 13, Intel": ("x86_64-apple-darwin", "13.0", "darwin", "x86_64", "22.6.0"),
    "macOS 13, Apple": ("aarch64-apple-darwin", "13.0", "darwin", "arm64", "22.6.0"),
    "macOS 14, Apple": ("aarch64-apple-darwin", "14.0", "darwin", "arm64", "23.6.0"),
    "macOS 15, Apple": ("aarch64-apple-darwin", "15.0", "darwin", "arm64", "24.6.0"),
    "Linux, x86-64": ("x86_64-manylinux_2_28", "", "linux", "x86_64", "6.1.0-18-amd64"),
    "Linux, ARM": ("aarch64-manylinux_2_28", "", "linux", "aarch64", "6.1.0-18-arm64"),
}


def requirements(system: str, python: str) -> list[str]:
    """The markers are judged here, since uv does not know a system's release."""
    file = Path(__file__).parent.parent / "pyproject.toml"
    project = tomllib.loads(file.read_text(encoding="utf-8"))["project"]
    names = ("sys_platform", "platform_machine", "platform_release")
    values = dict(zip(names, SYSTEMS[system][2:], strict=True)) | {"python_version": python}
    return [
        f"{needed.name}{needed.specifier}"
        for needed in map(Requirement, project["dependencies"])
        if not needed.marker or needed.marker.evaluate(values)
    ]


def resolved(needed: list[str], system: str, python: str, *options: str) -> set[str]:
    platform, macos = SYSTEMS[system][:2]
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", *options]
    command += ["--no-header", "--no-annotate", "--python", sys.executable]
    done = subprocess.run(
        [*command, "--python-platform", platform, "--python-version", python],
        input="\n".join(needed),
        capture_output=True,
        check=True,
        encoding="utf-8",
        env=os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {}),
    )
    return set(done.stdout.split())


def verdict(system: str, python: str) -> tuple[bool, str]:
    needed = requirements(system, python)
    try:
        wheels = resolved(needed, system, python, "--only-binary=:all:")
        newest = resolved(needed, system, python, "--no-deps")
    except subprocess.CalledProcessError as failure:
        return False, failure.stderr
    said = next((pin for pin in wheels if pin.startswith("pyjags")), "the JAGS program")
    # Left to itself, pip takes the newest release, and compiles it if it has no wheel.
    if compiled := sorted(newest - wheels):
        said += f"; needs --prefer-binary for {', '.join(compiled)}"
    return not any(pin.startswith("pyjags") for pin in compiled), said


def main() -> int:
    cases, failures = list(product(SYSTEMS, PYTHONS)), 0
    with ThreadPoolExecutor(4) as pool:
        verdicts = pool.map(lambda case: verdict(*case), cases)
        for (system, python), (works, said) in zip(cases, verdicts, strict=True):
            print(f"{'ok' if works else 'FAILED':8}{system:17}Python {python}  {said}", flush=True)
            failures += not works
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
