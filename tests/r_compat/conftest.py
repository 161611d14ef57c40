"""The R package, installed once, and a real Rscript to call it from, under paths with spaces."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import r_compat

SOURCE = Path(r_compat.__file__).parent / "pyb3r"
PRELUDE = r"""
library(pyb3)
pdf(NULL)
set.seed(1)
fixtures <- commandArgs(TRUE)
warned <- character()
noting <- function(call) withCallingHandlers(call, pyb3_warning = function(w) {
  warned <<- c(warned, conditionMessage(w))
  invokeRestart("muffleWarning")
})
failure <- function(call) tryCatch(noting(call), pyb3_error = identity)
says <- function(error, class, words) inherits(error, class) && grepl(words, error$message)
quietly <- function(call) suppressMessages(noting(call))
fixture <- function(...) file.path(fixtures, ...)
options(warn = 2)
"""


@pytest.fixture(scope="session")
def r_library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r_library")
    options = ["--no-docs", "--no-byte-compile", "--no-test-load", f"--library={folder}"]
    done = subprocess.run(["R", "CMD", "INSTALL", *options, SOURCE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def pyb3_command(tmp_path, monkeypatch):
    command = tmp_path / "my tools" / "pyb3"
    command.parent.mkdir()
    command.symlink_to(shutil.which("pyb3", path=Path(sys.executable).parent))
    monkeypatch.setenv("PYB3_COMMAND", str(command))
    monkeypatch.setenv("R_USER_DATA_DIR", str(tmp_path / "my data"))


@pytest.fixture
def in_r(r_library, pyb3_command, rscript, fixtures, monkeypatch):
    monkeypatch.setenv("R_LIBS", str(r_library), prepend=os.pathsep)
    return lambda code: rscript(PRELUDE + code, fixtures)


@pytest.fixture
def stand_in(tmp_path, monkeypatch, pyb3_command):
    """Makes a shell script the command."""

    def write(script):
        path = tmp_path / "stand-in"
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        monkeypatch.setenv("PYB3_COMMAND", str(path))

    return write
