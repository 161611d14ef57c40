"""The small errors that mutation.py tries, and how one is patched into a running process."""

import ast
import copy
import gc
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType

FOLDERS = [
    f"pyb3/{name}"
    for name in ("indicators", "fitting", "demography", "logquad", "records", "workflows/validate")
]
MODEL_FOLDERS = {
    "b3": "pyb3/indicators/under_five",
    "infant": "pyb3/indicators/infant",
    "neonatal": "pyb3/indicators/neonatal",
    "sex_ratio": "pyb3/indicators/sex_ratios",
}
# Drawing and the starting values of chains, which change no estimate.
_LEFT_ALONE = re.compile(r"plots?\.py|starts(\.py)?$")
_MESSAGES = ("warn", "warn_about", "caution", "fail")

_SWAPS = {
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.Pow: ast.Mult},
    **{ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.GtE: ast.LtE},
    **{ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.And: ast.Or, ast.Or: ast.And},
    **{ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd},
}
_OPPOSITES = {"min": "max", "minimum": "maximum", "any": "all", "floor": "ceil", "median": "mean"}
_OPPOSITES |= {second: first for first, second in _OPPOSITES.items()}


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    column: int
    before: str
    after: str
    source: str  # the whole model file, or else empty
    statement_lines: range = range(0)
    constant: str = ""  # the module's name that it is assigned to, outside any function
    model: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}  {self.before[:70]}  ->  {self.after[:70]}"


def all_mutants() -> list[Mutant]:
    files = sorted(file for folder in FOLDERS for file in Path(folder).rglob("*.py"))
    code = [m for file in files if not _LEFT_ALONE.search(file.name) for m in _in_module(file)]
    return code + [mutant for model in MODEL_FOLDERS for mutant in _in_model(model)]


def _other_number(number: float) -> float:
    return number + 1 if number == int(number) and abs(number) < 10 else number * 2


def _changed(node: ast.AST) -> ast.AST | None:
    new = copy.copy(node)
    match new:
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign() if type(new.op) in _SWAPS:
            new.op = _SWAPS[type(new.op)]()
        case ast.Compare(ops=[first, *others]) if type(first) in _SWAPS:
            new.ops = [_SWAPS[type(first)](), *others]
        case ast.UnaryOp():
            return new.operand
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            new.value = _other_number(number)
        case ast.Attribute(attr=name) if name in _OPPOSITES:
            new.attr = _OPPOSITES[name]
        case ast.Name(id="min" | "max"):
            new.id = _OPPOSITES[new.id]
        case _:
            return None
    return new


def _nodes(node: ast.AST, statement: ast.stmt) -> Iterator[tuple[ast.AST, ast.stmt]]:
    """What computes a result, each with its statement: no messages, types or default arguments."""
    statement = node if isinstance(node, ast.stmt) else statement
    if isinstance(node, ast.Raise | ast.JoinedStr | ast.Assert):
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in _MESSAGES:
        return
    yield node, statement
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.FunctionDef):
        children = [] if _LEFT_ALONE.search(node.name) else list(node.body)
    elif isinstance(node, ast.ClassDef):
        children = [child for child in node.body if isinstance(child, ast.FunctionDef)]
    elif isinstance(node, ast.AnnAssign):
        is_type = "TypeAlias" in ast.unparse(node.annotation)
        children = [node.value] if node.value and not is_type else []
    for child in children:
        yield from _nodes(child, statement)


def _in_module(file: Path) -> Iterator[Mutant]:
    for top in ast.parse(file.read_text()).body:
        constant = re.match(r"\w*", ast.unparse(top))[0] if _is_assignment(top) else ""
        for node, statement in _nodes(top, top):
            if new := _changed(node):
                line, last = node.lineno, node.end_lineno
                lines = range(statement.lineno, last + 1)
                texts = (ast.unparse(node), ast.unparse(new))
                yield Mutant(str(file), line, node.col_offset, *texts, "", lines, constant)


def _is_assignment(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign)


def _in_model(model: str) -> Iterator[Mutant]:
    file = f"jags_models/{model}.jags"
    lines = Path(file).read_text().splitlines()
    for number, line in enumerate(lines):
        code = line.partition("#")[0]
        for found in re.finditer(r"(?<![\w.])\d+(\.\d+)?(E-\d+)?", code):
            start, end = found.span()
            is_index = code[:start].count("[") > code[:start].count("]") or "for (" in code
            if not is_index:
                new = f"{code[:start]}{_other_number(float(found[0])):g}{code[end:]}"
                source = "\n".join([*lines[:number], new, *lines[number + 1 :]])
                yield Mutant(
                    file, number + 1, start, code.strip(), new.strip(), source, model=model
                )


def apply(mutant: Mutant) -> None:
    """Change the function, constant or model in this process, for all who have imported it."""
    if mutant.model:
        from pyb3.fitting.problem import shipped_model

        object.__setattr__(shipped_model(mutant.model, "blocked"), "code", mutant.source)
        return

    class Mutate(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            place = getattr(node, "lineno", 0), getattr(node, "col_offset", 0)
            is_here = place == (mutant.line, mutant.column) and ast.unparse(node) == mutant.before
            return (is_here and _changed(node)) or self.generic_visit(node)

    module = import_module(mutant.file.removesuffix(".py").replace("/", "."))
    tree = Mutate().visit(ast.parse(Path(mutant.file).read_text()))
    if mutant.constant:
        _assign_again(vars(module), tree, mutant.constant)
        return
    codes = dict(_functions_in(compile(tree, str(module.__file__), "exec")))
    for thing in gc.get_objects():
        if type(thing) is FunctionType and thing.__globals__ is vars(module):
            code = thing.__code__
            if "<" not in code.co_qualname:
                thing.__code__ = codes.get((code.co_qualname, code.co_firstlineno), code)
    for thing in vars(module).values():
        if hasattr(thing, "cache_clear"):
            thing.cache_clear()


def _functions_in(code: CodeType) -> Iterator[tuple[tuple[str, int], CodeType]]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield (inner.co_qualname, inner.co_firstlineno), inner
            yield from _functions_in(inner)


def _assign_again(namespace: dict, tree: ast.Module, constant: str) -> None:
    """Run the assignments that name the constant, and pass their results to the importers."""
    old = dict(namespace)
    naming = [s for s in tree.body if _is_assignment(s) and constant in ast.unparse(s)]
    exec(compile(ast.Module(naming, []), namespace["__file__"], "exec"), namespace)
    for module in [m for name, m in sys.modules.items() if name.startswith(("pyb3", "tests"))]:
        for name in old.keys() & vars(module).keys():
            if vars(module)[name] is old[name]:
                vars(module)[name] = namespace[name]
