"""Each parser with the inputs that fuzzing starts from. It may return or raise InputError."""

import bz2
import gzip
import io
import lzma
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from pyb3 import InputError
from pyb3.formats.r_files import read_r_objects
from pyb3.formats.tables import read_table
from pyb3.jags import model_text
from pyb3.jags.draw_files import read_draws
from pyb3.jags.explain import explain
from pyb3.jags.plan import read_model
from pyb3.jags.script_text import read_script
from pyb3.jags.values import data_for, inits_for, read_data, used_values

FIXTURES = Path(__file__).parents[2] / "fixtures"
VARIABLES = ["y", "N", "x", "m", "mu", "Y"]
MESSAGES = [
    "Error in node p[2]\nInvalid parent values",
    "Error in node y[1]\nNode inconsistent with parents",
    "Compilation error on line 1.\nDimension mismatch",
    "Dimension mismatch in values supplied for y",
]


def files(*patterns):
    return [path.read_bytes() for pattern in patterns for path in sorted(FIXTURES.glob(pattern))]


def saved(content, path):
    path.write_bytes(content)
    return path


def values(content, folder):
    path = saved(content, folder / "values")
    for read in (read_data, read_draws):
        with suppress(InputError):
            read(path)
    with suppress(InputError):
        used_values(data_for(path, VARIABLES), VARIABLES, "data")
    for one in inits_for(path, VARIABLES):
        used_values(one, VARIABLES, "initial values")


def r_file(content, folder):
    read_r_objects(content, "values")
    with suppress(InputError):
        table(content, folder)
    values(content, folder)


def table(content, folder):
    found = read_table(saved(content, folder / "table"), ["area", "year", "value"])
    found.numbers_or_flags(found.find("year"), counts=True)
    found.numbers(found.require("value"))


def coda(content, folder):
    index, *chains = [*content.split(b"\f", 2), b"", b""][:3]
    for number, chain in enumerate(chains, start=1):
        saved(chain, folder / f"CODAchain{number}.txt")
    read_draws(saved(index, folder / "CODAindex.txt"))


def script(content, folder):
    """It is parsed and not run. It may name no file outside its folder, which `run` would read."""
    plain = content.replace(b"\0", b"").replace(b"/*", b"").replace(b"*/", b"")
    if not any(mark in plain for mark in (b"/", b"..", b"~")):
        read_script(saved(content, folder / "script"), folder)


def model(content, folder):
    code, _ = read_model(saved(content, folder / "model"))
    model_text.data_block(code)
    model_text.subscripted_names(code)
    model_text.with_relations(code, {"added": "1"})
    data = {"y": np.array([1.0, np.nan]), "N": np.array([2.0]), "m": np.ones((2, 3))}
    for message in MESSAGES:
        explain(message, code, data, {"mu": np.zeros(1)})


def table_seeds():
    plain = b"".join(files("observations.csv")[0].splitlines(keepends=True)[:3])
    typed = 'Title\n\narea;year;value\n"C\xf4te\nd""I";2 000;1.234,5\r\nB;NA;="7"\nSource: x\n'
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr(zipfile.ZipInfo("é.csv"), plain)
    encoded = [typed.encode(name) for name in ("utf-8", "cp1252", "utf-16")]
    packs = [gzip.compress(plain, mtime=0), bz2.compress(plain), lzma.compress(plain, preset=0)]
    return [plain, *encoded, *packs, archive.getvalue()]


DUMPS = [
    b"list(N = 2)\nx[] Y[,1] Y[,2] # a\n1 NA 3.0E+1\n4 5 6\nEND\n",
    b"`y` = as.integer(c(-0x1p2, Inf)); 'N' <- numeric(0); x <- c('a\\u00e9', NA)",
    b'{"dat": {"y": [[1, null], ["NaN", 2e3]], "N": true}, "inits": [{"mu": 1}, {}]}',
]
CHAIN = b"11  0.5\n13  NA\n11  -1e3\n13  Inf\n"
SCRIPT = b"""/* a */ load 'glm' # b\ncd "a b"\nmonitor set p[1:2,], thin(2) type(mean)
parameters in i.R, chain(1)\nset factory "a" off, type(sampler)\ncoda *, stem("x")\nexit\n"""
MODEL = b"""var y[N]; data { z ~ dnorm(0, 1) } /* a */ model { for (i in 1:N) {
y[i] ~ dnorm(p[i], 1 / m[i, 2]^2) T(0,); logit(p[i]) = mu + inprod(m[i, ], m[1, 1:3]) } # b
mu ~ dt(0, 1, 2) }"""

TARGETS = {
    "r_file": (r_file, files("fuzz/*.rds", "fuzz/*.RData")),
    "dump": (values, [*files("fuzz/*.dump", "cases/bridge/winbugs*.txt"), *DUMPS]),
    "table": (table, table_seeds()),
    "coda": (coda, [b'mu 1 2\n"p[1,2]" 3 4\n\f' + CHAIN + b"\f" + CHAIN]),
    "script": (script, [SCRIPT, *(text.replace(b"/", b"") for text in files("jags/*.cmd"))]),
    "model": (model, [MODEL, *files("jags/*.bug", "cases/bridge/slope.bug")]),
}
