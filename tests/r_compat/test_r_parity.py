"""Each command, argument and setting of pyb3 has its counterpart in R, and arrives from there."""

import inspect
import json
import tomllib
from enum import EnumType
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
from typer.main import get_command

from pyb3.cli import app
from pyb3.config import Config, read_config

pytestmark = pytest.mark.needs_r("coda", "jsonlite", "processx")

# The names of the first release, which its users' scripts have.
FUNCTIONS = {"jags run": "pyb3_jags"}
ARGUMENTS = {"files": "observations", "monitor": "monitors", "logquad file": "inputs"}

# Calls each function with these arguments, and keeps the command line in place of running it.
CATCH = """
    keep <- function(program, arguments, ...) stop(errorCondition("", line = arguments))
    assignInNamespace("run_program", keep, "pyb3")
    found <- lapply(jsonlite::read_json("calls.json"), function(call) {
      if (!call$name %in% getNamespaceExports("pyb3")) return(NULL)
      defaults <- formals(call$name)
      line <- tryCatch(do.call(call$name, call$values), error = function(e) e$line)
      list(formals = I(as.character(names(defaults))), defaults = Filter(is.atomic, defaults),
           line = I(as.character(line)))
    })
    cat(jsonlite::toJSON(found, auto_unbox = TRUE, null = "null", digits = NA))
"""


def leaves(command, words=()):
    if not hasattr(command, "commands"):
        yield " ".join(words), command
    for name, own in getattr(command, "commands", {}).items():
        yield from leaves(own, (*words, name))


def r_name(words, parameter):
    return ARGUMENTS.get(f"{words} {parameter.name}", ARGUMENTS.get(parameter.name, parameter.name))


def unusual_value(command, parameter):
    """Not the default, and not that of another argument."""
    if getattr(parameter, "is_flag", False):
        return not parameter.secondary_opts
    hint = get_type_hints(inspect.unwrap(command.callback))[parameter.name]
    if isinstance(hint, EnumType):
        return list(hint)[-1].value
    number = 70 + command.params.index(parameter)
    return number if {hint, *get_args(hint)} & {int, float} else f"-{number} it's $A & `b` %C%"


def test_every_command_and_option_is_in_r_and_reaches_the_command(in_r, tmp_path):
    commands = dict(leaves(get_command(app)))
    calls = {
        words: {
            "name": FUNCTIONS.get(words, "pyb3_" + words.replace(" ", "_").replace("-", "_")),
            "values": {r_name(words, p): unusual_value(command, p) for p in command.params},
        }
        for words, command in commands.items()
    }
    (tmp_path / "calls.json").write_text(json.dumps(calls))
    found = json.loads(in_r(CATCH))
    assert len(found) > 20
    for words, command in commands.items():
        name, values, own = calls[words]["name"], calls[words]["values"], found[words]
        assert own, f"`pyb3 {words}` needs the R function {name}"
        assert set(own["formals"]) == set(values), f"{name} and `pyb3 {words}` differ"
        start = len(words.split())
        assert own["line"][:start] == words.split()
        parsed = command.make_context(words, own["line"][start:]).params
        for parameter in command.params:
            argument, arrived = r_name(words, parameter), parsed[parameter.name]
            (arrived,) = arrived if isinstance(arrived, list | tuple) else [arrived]
            arrived = str(arrived) if isinstance(arrived, Path) else arrived
            assert arrived == values[argument], f"{name}({argument})"
            default = own["defaults"].get(argument)
            assert default in (None, parameter.default), f"the default of {name}({argument})"


def test_the_only_option_of_pyb3_itself_is_its_version(in_r, stand_in):
    assert [parameter.name for parameter in get_command(app).params] == ["version"]
    stand_in('[ "$*" = --version ] && echo "pyb3 1.2.3"')
    assert in_r("cat(pyb3_version())") == "1.2.3"


def keys_by_kind(schema):
    """Each key of the settings, with how deeply it nests lists, or 'section'."""
    for section in (schema, *schema["$defs"].values()):
        for key, value in section["properties"].items():
            own = value.get("anyOf", [value])[0]
            if own.get("type") == "array":
                yield key, 2 if own.get("items", {}).get("type") == "array" else 1
            elif "$ref" in own or own.get("type") == "object":
                yield key, "section"


def test_r_knows_which_settings_are_lists(in_r):
    names = {"list_keys": 1, "period_list_keys": 2, "section_keys": "section"}
    known = json.loads(in_r(f"cat(jsonlite::toJSON(mget(c{tuple(names)}, asNamespace('pyb3'))))"))
    in_package = {(key, names[name]) for name, keys in known.items() for key in keys}
    assert in_package == set(keys_by_kind(Config.model_json_schema()))


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_a_nested_list_is_read_as_the_same_settings(in_r, tmp_path, monkeypatch, locale):
    monkeypatch.setenv("LC_ALL", locale)
    text = in_r(r"""
        areas <- list(
          constant = list(constant = c(1991.5, 2008.5), leave_out = "Census \"A\"\\\n"),
          "St. Kitts" = list(less_smoothing = rbind(c(1990, 1995), c(2000, 2005)),
                             more_smoothing = list(c(1960, 1970)), take_in = character(),
                             incomplete_vr = FALSE, ages_5_14 = list(constant = list(1990, 1999))),
          "004" = list(incomplete_vr = list(lower_bound = c(2005L, 2023L),
                                            minimum_completeness = c("2005.5" = 0.5))),
          empty = list())
        areas[[iconv("C\u00f4te", "UTF-8", "latin1")]] <- list(infant = c(family = "North"))
        config <- list(pooling_weight = c(w = 1 / 3), sahel = factor("MLI"), areas = areas,
                       sampling = c(max_iterations = 1e6), recovered_from = NULL,
                       tables = list(births = "b.csv", hiv = data.frame(area = "A")))
        writeLines(pyb3:::as_toml(config, getwd()))
        refusal <- function(...) failure(pyb3_loess("x.csv", config = list(...)))
        stopifnot(says(refusal(areas = list(A = list(constant_from = NA))), "pyb3_input_error",
                       "^`config.areas.A.constant_from` must not be NA"),
                  says(refusal(areas = list(list())), "pyb3_input_error", "a name for each"),
                  says(refusal(sahel = mean), "pyb3_input_error", "sahel` must hold text"))
    """)
    areas = {
        "constant": {"constant": [[1991.5, 2008.5]], "leave_out": ['Census "A"\\\n']},
        "St. Kitts": {
            "less_smoothing": [[1990, 1995], [2000, 2005]],
            "more_smoothing": [[1960, 1970]],
            "incomplete_vr": False,
            "ages_5_14": {"constant": [[1990, 1999]]},
        },
        "004": {
            "incomplete_vr": {"lower_bound": [2005, 2023], "minimum_completeness": {2005.5: 0.5}}
        },
        "empty": {},
        "Côte": {"infant": {"family": "North"}},
    }
    tables = {"births": tmp_path / "b.csv", "hiv": tmp_path / "config_hiv.argument.rds"}
    expected = {"pooling_weight": 1 / 3, "sahel": ["MLI"], "areas": areas, "tables": tables}
    expected["sampling"] = {"max_iterations": 10**6}
    assert read_config(tomllib.loads(text)).model_dump() == read_config(expected).model_dump()
    assert tables["hiv"].exists()
