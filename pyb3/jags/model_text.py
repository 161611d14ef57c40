"""Just enough reading of a model's text to find a relation, its loops and its data block."""

import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import NoReturn

NAME = r"[A-Za-z][\w.]*"

# Of the nodes that pyb3 adds to a model. JAGS calls a node by the first of its names in the
# alphabet, which must be the user's.
OWN_PREFIX = "zzzz."
SHAPE_PREFIX = f"{OWN_PREFIX}shape."

MAX_WORD_LENGTH = 8000
MAX_OPERATORS = 20_000

_COMMENT = re.compile(r"#[^\n]*|/\*.*?\*/|(?P<unclosed>/\*.*)", re.DOTALL)
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_LANDMARK = re.compile(rf"\bfor\s*\(\s*({NAME})\s+in\b|[{{}}]|~|<-|(?<![=<>!])=(?!=)")
_LEFT_SIDE = re.compile(rf"(?<![A-Za-z])(?:({NAME}+)\s*+\(\s*+)?({NAME}+)\s*+(?:\[(.*)\])?[\s)]*+$")


@dataclass(frozen=True)
class Relation:
    """`link(name[index]) operator right`, inside `loops` of counter and range, outermost first."""

    name: str
    index: str
    link: str | None
    is_stochastic: bool
    right: str
    loops: tuple[tuple[str, str], ...]
    line: int


def blanked(text: str) -> str:
    """Spaces in place of the text, so that positions and line numbers after it stay."""
    return re.sub(r"[^\n]", " ", text)


def without_comments(code: str) -> str:
    return _COMMENT.sub(lambda comment: comment["unclosed"] or blanked(comment[0]), code)


def for_scanner(code: str) -> str:
    """The model as JAGS can safely read it, line for line; ValueError where there is no such form.

    Its scanner corrupts memory at a comment or word of 16 kB, and a vast sum overflows its stack.
    """

    def refuse(position: int, cause: str) -> NoReturn:
        line = text.count("\n", 0, position) + 1
        raise ValueError(f"Error on line {line}: {cause}.")

    text = re.sub(r"[ \t]+", " ", without_comments(code))
    if (start := text.find("/*")) >= 0:
        refuse(start, "a comment is not closed")
    if found := re.search(r"[^\x00-\x7f]", text):
        refuse(found.start(), f"JAGS takes {found[0]!r} (U+{ord(found[0]):04X}) only in a comment")
    for found in re.finditer(r"%[^%\s]*+|[\w.]++\s*+|\s++", text):
        if len(found[0]) > MAX_WORD_LENGTH:
            refuse(found.start(), f"a word or gap is over {MAX_WORD_LENGTH:,} characters long")
    start = 0
    for end in (*(mark.start() for mark in _LANDMARK.finditer(text)), len(text)):
        if len(re.findall(r"[-+*/^&|%<>=:]", text[start:end])) > MAX_OPERATORS:
            refuse(start, f"a relation has over the limit of {MAX_OPERATORS:,} operators")
        start = end
    return text


def closing(text: str, opening: int) -> int:
    """Where the bracket at `opening` closes; the end of the text if it never does."""
    depth = 0
    for position in range(opening, len(text)):
        depth += (text[position] == text[opening]) - (text[position] == _BRACKETS[text[opening]])
        if depth == 0:
            return position
    return len(text)


def split_commas(text: str) -> list[str]:
    """The parts between commas that are outside all brackets."""
    parts, depth, start = [], 0, 0
    for mark in re.finditer(r"[][(),]", text):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if mark[0] == "," and depth == 0:
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [part.strip() for part in (*parts, text[start:])]


def references(expression: str, counters: Container[str]) -> list[tuple[str, str]]:
    """Each node that an expression names, with its subscript."""
    found = []
    for name in re.finditer(rf"(?<![\w.])({NAME})(?![\w.])\s*([\[(]?)", expression):
        if name[2] != "(" and name[1] not in counters:
            end = closing(expression, name.end() - 1) if name[2] else name.end()
            found.append((name[1], expression[name.end() : end]))
    return found


def subscripted_names(code: str) -> set[str]:
    """The names used as arrays. JAGS itself does not tell a scalar from an array of one."""
    return set(re.findall(rf"({NAME})\s*\[", without_comments(code)))


def data_block(code: str) -> tuple[int, int, int] | None:
    """The positions of the word `data`, and of the two braces of its block."""
    text = without_comments(code)
    found = re.search(r"(?<![\w.])data\s*\{", text)
    return (found.start(), found.end() - 1, closing(text, found.end() - 1)) if found else None


def with_relations(code: str, added: Mapping[str, str]) -> str:
    """The model with `name <- expression` for each of `added`, after its own last relation."""
    text = without_comments(code)
    block = re.search(r"(?<![\w.])model\s*\{", text)
    if not block or not added:
        return code
    end = closing(text, block.end() - 1)
    lines = "".join(f"\n{name} <- {expression}" for name, expression in added.items())
    return f"{code[:end]}{lines}\n{code[end:]}"


def with_probes(code: str, names: Iterable[str]) -> str:
    """The model with a constant node for the shape of each of these variables."""
    return with_relations(code, {SHAPE_PREFIX + name: f"dim({name})" for name in names})


def relations(code: str) -> list[Relation]:
    text = without_comments(code)
    found: list[Relation] = []
    scopes: list[tuple[str, str] | None] = []
    loop, position = None, 0
    while mark := _LANDMARK.search(text, position):
        before, position = text[position : mark.start()], mark.end()
        if mark[1]:
            end = closing(text, text.index("(", mark.start()))
            loop, position = (mark[1], text[position:end].strip()), end + 1
        elif mark[0] == "{":
            scopes.append(loop)
            loop = None
        elif mark[0] == "}":
            del scopes[-1:]
        elif left := _LEFT_SIDE.search(before.rstrip(), len(before.rstrip()) - MAX_WORD_LENGTH):
            end = _end_of_expression(text, position)
            line = text.count("\n", 0, mark.start() - len(before) + left.start()) + 1
            right, position = " ".join(text[position:end].split()), end
            loops = tuple(scope for scope in scopes if scope)
            found.append(
                Relation(left[2], left[3] or "", left[1], mark[0] == "~", right, loops, line)
            )
    return found


def _end_of_expression(text: str, position: int) -> int:
    """Relations need no separator: one ends where an operand follows an operand."""
    token = re.compile(rf"\s*(?:([TI]\s*(?=\())|({NAME}|[\d.]+(?:[eE][+-]?\d+)?)|(%\S*?%|\S))")
    after_operand = False
    while found := token.match(text, position):
        truncation, operand, symbol = found.groups()
        if (operand and after_operand) or symbol in (";", "}", "{"):
            break
        if symbol in ("(", "["):
            position, after_operand = closing(text, found.end() - 1) + 1, True
        else:
            position, after_operand = found.end(), bool(operand or truncation)
    return position
