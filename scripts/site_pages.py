"""Gather the manual's pages in build/pages, from which Zensical builds the site (`make docs`).

Links are written for the repository. The site has docs/ at its root and the README as its first
page, and shows model files and examples as pages. It adds the commands' help and the API reference.
"""

import importlib
import posixpath
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
PAGES = ROOT / "build/pages"
SOURCES = (
    "README.md",
    "LICENSE",
    "docs/*.md",
    "jags_models/*.md",
    "jags_models/*.jags",
    "examples/*",
)
MODULES = (
    *("pyb3", "pyb3.jags", "pyb3.legacy", "pyb3.logquad", "pyb3.testing"),
    *("r_compat.logquad5q0", "r_compat.loess"),
)
LINK = re.compile(r"^```.*?^```$|`[^`\n]*`|(?<=\]\()(?!\w+:)([^)#\s]+)", re.MULTILINE | re.DOTALL)


def place_on_site(path: str) -> str:
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return "index.md" if path == "README.md" else path.removesuffix(".md") + ".md"


def api_page(name: str) -> str:
    module = importlib.import_module(name)
    public = [own for own in module.__all__ if f"{name}.{own}" not in MODULES]
    entries = [f"::: {name}.{own}" for own in sorted(public, key=lambda n: (not n[0].islower(), n))]
    return "\n\n".join([f"# {name}", module.__doc__ or "", *entries])


def help_pages(command: Any, name: str, parent: Any = None) -> Iterator[str]:
    context = command.context_class(command, parent, name, terminal_width=78)
    yield f"## {context.command_path}\n\n```text\n{context.get_help()}\n```"
    for own_name, own in getattr(command, "commands", {}).items():
        yield from help_pages(own, own_name, context)


def commands_page() -> str:
    from typer.main import get_command

    from pyb3.cli import app

    opening = "# Commands\n\nThis is what `--help` prints for each command."
    return "\n\n".join([opening, *help_pages(get_command(app), "pyb3")])


def relinked(markdown: str, path: str) -> str:
    def moved(link: re.Match[str]) -> str:
        if not link[1]:  # code
            return link[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), link[1]))
        here = posixpath.dirname(place_on_site(path)) or "."
        return posixpath.relpath(place_on_site(target), here)

    return LINK.sub(moved, markdown)


def site_pages() -> dict[str, str]:
    pages = {"commands.md": commands_page()}
    pages |= {f"api/{name}.md": api_page(name) for name in MODULES}
    for file in (file for pattern in SOURCES for file in ROOT.glob(pattern)):
        path, text = file.relative_to(ROOT).as_posix(), file.read_text(encoding="utf-8")
        is_page = file.suffix == ".md"
        pages[place_on_site(path)] = (
            relinked(text, path) if is_page else f"# {path}\n\n```text\n{text}```\n"
        )
    return pages


def main() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(ROOT / "docs", PAGES)
    for place, text in site_pages().items():
        (PAGES / place).parent.mkdir(exist_ok=True)
        (PAGES / place).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
