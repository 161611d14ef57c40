"""The manual's examples run, its links lead somewhere, and its TOML is a valid configuration."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

import pyb3
from pyb3.cli import app
from pyb3.config import read_config

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "jags_models/README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def commands(block):
    """Each command of a shell block, with its continuation lines and its here-document."""
    pattern = r"^.*<<'(\w+)'\n(?:.*\n)*?\1$|^(?!#).+$"
    return [match[0] for match in re.finditer(pattern, block.replace("\\\n", " "), re.MULTILINE)]


@each_page
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_examples_run(page, cli, tmp_path, monkeypatch):
    for folder in ("fixtures", "jags_models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    namespace = {}
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(block, str(page), "exec"), namespace)
        elif language == "toml":
            read_config(tomllib.loads(block))
        for command in commands(block) if language == "sh" else ():
            if command.startswith("pyb3 "):  # in this process, which saves the imports
                outcome = cli(*shlex.split(command, comments=True)[1:])
                assert outcome.status == 0, f"{command}\n{outcome.err}"
            else:
                subprocess.run(["bash", "-ec", command], check=True)


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[2:])


def test_the_site_lists_every_page():
    listed = re.findall(r" ([\w-]+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(["index.md", "commands.md", *(page.name for page in PAGES[2:])])


def test_the_api_page_names_every_public_name():
    page = (ROOT / "docs/python-api.md").read_text()
    for module in (pyb3, pyb3.jags, pyb3.legacy, pyb3.logquad, pyb3.testing):
        for name in module.__all__:
            assert getattr(module, name) and re.search(rf"[`.]{name}\b", page), name


def test_the_example_configuration_is_valid():
    assert read_config(ROOT / "examples/special_countries.toml").area("SOM").constant


def test_the_files_that_the_manual_names_exist():
    folders = "benchmarks|examples|fixtures|jags_models|pyb3|r_compat|scripts|tests"
    missing = [
        f"{page.name}: {name}"
        for page in PAGES
        for name in re.findall(rf"(?<![\w/.])(?:{folders})/[\w/.-]*\w", page.read_text())
        if not (ROOT / name).exists() and "postneonatal" not in name  # which the reader makes
    ]
    assert not missing


def test_the_commands_that_are_shown_and_not_run_are_valid():
    shown = [
        shlex.split(command.removeprefix("$ "), comments=True)
        for page in PAGES
        for language, block in BLOCK.findall(page.read_text(encoding="utf-8"))
        for command in commands(block)
        if language == "console" and re.match(r"(\$ )?pyb3 (?!reconciliation)", command)
    ]
    assert len(shown) > 20
    root = get_command(app)
    for words in shown:
        command, rest = root, words[1:]
        while hasattr(command, "commands"):
            command, rest = command.commands[rest[0]], rest[1:]
        command.make_context(shlex.join(words), rest)
