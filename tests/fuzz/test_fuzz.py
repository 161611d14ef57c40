"""A quick, seeded part of the fuzzing, and the inputs on which longer runs found faults."""

import subprocess
import sys
from pathlib import Path

import pytest

from pyb3 import InputError
from pyb3.jags.plan import read_model
from tests.fuzz import targets


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_each_input_gives_a_value_or_an_input_error(tmp_path):
    command = [sys.executable, "-m", "tests.fuzz.run", "--inputs", "300", "--out", tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("300 inputs") == len(targets.TARGETS)


def cells(names):
    index = "".join(f"{name} {row} {row}\n" for row, name in enumerate(names, start=1))
    return index + ("\f" + "1 0.5\n" * len(names)) * 2


FOUND = [
    ("model", "model { a <- \u2212 1 }", r"line 1.*U\+2212"),
    ("model", "model { a <- 1 }\n" + "/* " * 40_000, "line 2: a comment is not closed"),
    ("model", "model { " + "a" * 20_000 + " <- 1 }", "over 8,000 characters"),
    ("model", "model { a <- 1" + "-1" * 300_000 + "}", "20,000 operators"),
    ("script", "coda *," + " " * 40_000 + "x", "4,096 characters"),
    ("script", "cd " + "a" * 300 + "\nwrong", "not a JAGS command"),
    ("coda", cells(["x[" + "1," * 70 + "1]"]), "32 subscripts"),
    ("coda", cells([f"x[{i},{i},{i}]" for i in range(1, 500)]), "too scattered"),
    ("coda", "a 1 2\n" * 11 + "\f1 0\n2 0\n", "same rows"),
]


@pytest.mark.parametrize(("name", "text", "words"), FOUND, ids=[words for *_, words in FOUND])
def test_what_once_crashed_or_hung_is_refused(tmp_path, name, text, words):
    with pytest.raises(InputError, match=words):
        targets.TARGETS[name][0](text.encode(), tmp_path)


def test_a_comment_may_be_longer_than_jags_can_scan():
    long = "/*" + "b <- 2 é, and some more words\n" * 1000 + "*/ #" + "x" * 20_000
    assert read_model(f"model {{ a <- 1 {long}\n}}")[1] == ["a"]
    with pytest.raises(InputError, match="line 1002"):
        read_model(f"model {{ a <- 1 {long}\n<- }}")
