"""Every `--help` fits 80 columns, in a user's words, and its examples are valid commands."""

import re
import shlex

import pytest
from typer.main import get_command

from pyb3.cli import app


def walk(command, words=("pyb3",)):
    yield " ".join(words), command
    for name, own in getattr(command, "commands", {}).items():
        yield from walk(own, (*words, name))


COMMANDS = dict(walk(get_command(app)))


@pytest.fixture(params=COMMANDS)
def words(request):
    return request.param


@pytest.fixture
def page(words, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    outcome = cli(*words.split()[1:], "--help")
    assert outcome.status == 0 and outcome.out.startswith(f"Usage: {words} ")
    return outcome.out


def test_the_page_is_narrow_and_shows_every_option_in_plain_words(words, page):
    assert max(map(len, page.splitlines())) <= 80
    assert not re.search(r"[<>{}\b]|\.{3}\W?\.{3}|[a-z]\.{3}|\b(TEXT|None|Path|list\[)", page)
    assert not re.search(r"Default:[^.]*\.\s+Default:", page)
    for parameter in COMMANDS[words].params:
        assert parameter.help.endswith(".") and parameter.help in " ".join(page.split())
        if parameter.param_type_name == "option":
            assert re.search(rf"^  {parameter.opts[0]}\b", page, re.MULTILINE)
    for name, command in getattr(COMMANDS[words], "commands", {}).items():
        summary = re.escape(command.help.partition("\n")[0])
        assert re.search(rf"^  {name} +{summary}$", page, re.MULTILINE), f"{name}: not one line"
    for block in page.split("\n\n"):
        assert len(re.findall(r"^  --", block, re.MULTILINE)) <= 9, "these options need groups"


def test_the_examples_are_valid_commands(words, page):
    examples = re.findall(r"^  (pyb3 .*)", page, re.MULTILINE)
    assert examples and all(example.startswith(words) for example in examples)
    for example in examples:
        name = max((name for name in COMMANDS if f"{example} ".startswith(f"{name} ")), key=len)
        assert not hasattr(COMMANDS[name], "commands"), example
        COMMANDS[name].make_context(name, shlex.split(example.removeprefix(name)))


def test_types_choices_and_defaults_are_shown(cli):
    page = " ".join(cli("estimate", "--help").out.split())
    assert "Usage: pyb3 estimate FILE... --out FOLDER [OPTIONS]" in page
    assert "--births FILE Live" in page and "--form blocked|published Two" in page
    assert "Default: blocked." in page and re.search(r"--seed N [^-]* Default: 1\.", page)
