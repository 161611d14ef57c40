"""The layout of `--help`. Typer's own changes between its releases, and shows Python's types.

A command's docstring is its summary line, its description and its examples. A paragraph with
indented lines is shown as it is written. `rich_help_panel` names an option's or a command's group.
"""

import inspect
import textwrap
from enum import EnumType
from pathlib import Path
from typing import Any, get_args, get_type_hints

from typer.core import TyperCommand, TyperGroup

_METAVARS: dict[type, str] = {Path: "FILE", int: "N", float: "NUMBER"}
_REQUIRED, _OTHER = "Required options", "Other options"
_TERM_WIDTH = 25

Sections = dict[str, list[tuple[str, str]]]


class Command(TyperCommand):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Under a newer click, typer 0.16 loses the help of positional arguments.
        parameter: Any
        for parameter in self.params:
            if parameter.help is None:
                hint = get_type_hints(self.callback, include_extras=True)[parameter.name]
                parameter.help = get_args(hint)[1].help

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [_argument(p) for p in self.params if _is_argument(p)]
        required = [self._term(p) for p in self.params if p.required and not _is_argument(p)]
        return [*arguments, *required, "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        is_grouped = any(_group(p) for p in self.params)
        rest = _OTHER if is_grouped or any(p.required for p in self.params) else "Options"
        sections: Sections = {"Arguments": [], _REQUIRED: []}
        for parameter in self.get_params(ctx):
            if _is_argument(parameter):
                row = _argument(parameter).strip("[]"), _explanation(parameter)
                sections["Arguments"].append(row)
            else:
                title = _REQUIRED if parameter.required else _group(parameter) or rest
                row = self._term(parameter), _explanation(parameter)
                sections.setdefault(title, []).append(row)
        sections[rest] = sections.pop(rest)
        _write(self, ctx, formatter, sections)

    def _term(self, option: Any) -> str:
        names = ", ".join([*option.opts, *option.secondary_opts])
        if option.is_flag:
            return names
        if option.metavar:
            return f"{names} {option.metavar}"
        assert self.callback
        kind = _item_type(get_type_hints(inspect.unwrap(self.callback))[option.name])
        if isinstance(kind, EnumType):
            return f"{names} {'|'.join(kind.__members__)}"
        return f"{names} {_METAVARS.get(kind, 'NAME')}"


class Group(TyperGroup):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["COMMAND", "[ARGUMENTS]", "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        sections: Sections = {}
        for name, command in self.commands.items():
            summary = (command.help or "").partition("\n")[0]
            sections.setdefault(_group(command) or "Commands", []).append((name, summary))
        sections["Options"] = [(p.opts[0], _explanation(p)) for p in self.get_params(ctx)]
        _write(self, ctx, formatter, sections)


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def _argument(parameter: Any) -> str:
    name = parameter.metavar or parameter.name.upper()
    return name if parameter.required else f"[{name}]"


def _group(item: Any) -> str | None:
    title = getattr(item, "rich_help_panel", None)
    return title if isinstance(title, str) else None


def _item_type(hint: Any) -> Any:
    """`Path`, of `list[Path] | None`."""
    return _item_type(inner[0]) if (inner := get_args(hint)) else hint


def _explanation(parameter: Any) -> str:
    default = parameter.default
    if isinstance(default, bool) or not isinstance(default, Path | int | float | str):
        return parameter.help
    return f"{parameter.help} Default: {default}."


def _write(command: Any, ctx: Any, formatter: Any, sections: Sections) -> None:
    def wrapped(text: str, first: str = "", later: str = "") -> str:
        return textwrap.fill(
            text, formatter.width, initial_indent=first, subsequent_indent=later,
            break_on_hyphens=False, break_long_words=False,
        )  # fmt: skip

    def paragraphs(text: str) -> list[str]:
        return [p if "\n  " in p else wrapped(p) for p in text.strip().split("\n\n") if p]

    usage = " ".join(["Usage:", ctx.command_path, *command.collect_usage_pieces(ctx)])
    blocks = [wrapped(usage, later=" " * 7), *paragraphs(command.help or "")]
    terms = [len(term) for rows in sections.values() for term, _ in rows]
    indent = " " * (max(length for length in terms if length <= _TERM_WIDTH) + 4)
    for title, rows in sections.items():
        lines = [f"{title}:"]
        for term, text in rows:
            if len(term) > _TERM_WIDTH:
                lines += [f"  {term}", wrapped(text, indent, indent)]
            else:
                lines.append(wrapped(text, f"  {term}".ljust(len(indent)), indent))
        blocks += ["\n".join(lines)] if rows else []
    formatter.write("\n\n".join([*blocks, *paragraphs(command.epilog or "")]) + "\n")
