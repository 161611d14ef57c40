"""The reader of rds and RData files, against R's own reading of them."""

import gzip
import json
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pyb3 import InputError
from pyb3.errors import Pyb3Warning
from pyb3.formats import sources
from pyb3.formats.r_files import (
    RValue,
    Unusable,
    rds_bytes,
    read_r_objects,
    read_r_value,
    value_labels,
)
from pyb3.formats.r_files.value import is_na
from pyb3.formats.sources import read_bytes
from pyb3.formats.tables import read_table

KINDS = {"logical": "logical", "integer": "integer", "double": ""}
KINDS |= {"complex": "complex numbers", "raw": "raw bytes"}


def read(path):
    return read_r_value(read_bytes(path), path.name)


def assert_as_described(value, truth, tolerance):
    kind, cells = truth["type"], truth.get("cells")
    if kind in ("other", "NULL"):
        assert value.content is None and bool(value.kind) == (kind == "other")
    if kind in ("other", "NULL", "any"):
        return
    if kind in ("list", "pairlist"):
        for item, described in zip(value.content, cells, strict=True):
            assert_as_described(item, described, tolerance)
    elif kind == "character":
        assert value.is_text and value.content.tolist() == cells
    else:
        assert value.kind == KINDS[kind]
        found = value.content.view(float) if kind == "complex" else value.content.astype(float)
        assert is_na(found).tolist() == [cell == "NA" for cell in cells]
        expected = [float.fromhex(cell.replace("NA", "nan")) for cell in cells]
        assert found.tolist() == pytest.approx(expected, rel=tolerance, abs=0, nan_ok=True)
    attributes = dict(truth["attributes"])
    assert attributes.keys() - {"names"} == value.attributes.keys() - {"names", "row.names"}
    for name, described in attributes.items():
        assert_as_described(value.attributes[name], described, tolerance)


@pytest.mark.needs_r("jsonlite")
@pytest.mark.slow
def test_random_values_are_read_as_r_reads_them(rscript, tmp_path, monkeypatch, seed=1, count=4):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    rscript(Path(__file__).with_name("random_values.R").read_text(), seed, count)
    truths = sorted(tmp_path.glob("*.json"))
    assert len(truths) == 64
    for truth in truths:
        tolerance = 3e-16 * (".ascii." in truth.name)  # R parses decimals to within one bit
        described = json.loads(truth.read_text(encoding="utf-8"))
        assert_as_described(read(truth.with_suffix("")), described, tolerance)


@pytest.mark.needs_r
@pytest.mark.needs_data
@pytest.mark.slow
def test_real_files_give_the_tables_that_r_has(rscript, data, tmp_path):
    files = sorted(path for path in data.rglob("*") if path.suffix.lower() in (".rda", ".rdata"))
    code = """
        for (file in commandArgs(TRUE)) for (name in setdiff(load(file), ".Random.seed")) {
          kept <- lapply(get(name), function(x) as.vector(if (is.factor(x)) x else unclass(x)))
          write.csv(list2DF(kept), paste0(name, ".csv"), row.names = FALSE, na = "")
        }"""
    rscript(code, *files)
    frames = {n: f for path in files for n, f in read_r_objects(read_bytes(path), "").items()}
    del frames[".Random.seed"]
    assert len(frames) == len(list(tmp_path.glob("*.csv"))) >= 7
    for name, frame in frames.items():
        theirs = pd.read_csv(
            tmp_path / f"{name}.csv", keep_default_na=False, na_values="", low_memory=False
        )
        assert list(frame) == list(theirs)
        for column in frame:
            if pd.api.types.is_numeric_dtype(theirs[column]):
                np.testing.assert_allclose(frame[column].astype(float), theirs[column], rtol=1e-14)
            else:
                assert frame[column].fillna("").tolist() == theirs[column].fillna("").tolist()


@pytest.mark.needs_r
def test_columns_of_every_class(rscript, tmp_path):
    rscript("""
        d <- data.frame(down = 3:1, f = factor(c("b", NA, "a")), ok = c(TRUE, NA, FALSE),
                        text = c("NA", NA, "x"), day = as.Date(c("2020-02-29", NA, "1950-01-01")))
        d$time <- as.POSIXct(c("2020-02-29 13:00:01", NA, NA), tz = "UTC")
        d$big <- structure(c(5e-324 * 7, -0, 0), class = "integer64")
        d$v024 <- structure(c(1, 9, 2), labels = c(north = 1, south = 2), na_values = 9,
                            class = c("haven_labelled_spss", "haven_labelled"))
        d$m <- cbind(low = 1:3, high = 4:6)
        d$inner <- data.frame(a = 7:9)
        d$any <- list(1.5, NULL, sum)
        other <- data.frame(z = 1)
        huge <- 1:1e12
        fit <- lm(down ~ 1, d[1])
        save(huge, fit, other, d, file = "d.RData")
    """)
    table = read_table(tmp_path / "d.RData", ["down"])
    assert table.cells.to_dict("list") == {
        "down": ["3", "2", "1"],
        "f": ["b", "", "a"],
        "ok": ["True", "", "False"],
        "text": ["NA", "", "x"],
        "day": ["2020-02-29", "", "1950-01-01"],
        "time": ["2020-02-29T13:00:01Z", "", ""],
        "big": ["7", "", "0"],
        "v024": ["1", "", "2"],
        "m.low": ["1", "2", "3"],
        "m.high": ["4", "5", "6"],
        "inner.a": ["7", "8", "9"],
        "any": ["1.5", "", "<a list>"],
    }
    assert "'d' was read" in table.notes[0]
    frame = dict(read(tmp_path / "d.RData").items())["d"]
    assert value_labels(frame) == {"v024": {"1": "north", "2": "south"}}
    objects = read_r_objects(read_bytes(tmp_path / "d.RData"), "d.RData")
    assert isinstance(objects["huge"], Unusable) and objects["other"]["z"].item() == 1


@pytest.mark.needs_r
def test_short_forms_expand_only_when_asked_and_within_one_limit(rscript, tmp_path, monkeypatch):
    monkeypatch.setattr("pyb3.formats.r_files.vectors.MAX_EXPANSION", 100_000)
    rscript("""
        deep <- Reduce(function(inner, i) list(inner), 1:3000, 1)
        saveRDS(list(1:1e15, as.character(1:5e4), 9e4:1, 1:9e4, deep), "x.rds")
    """)
    vast, texts, first, second, deep = read(tmp_path / "x.rds").content
    assert first.content.tolist() == list(range(90_000, 0, -1))
    for value in (vast, texts, second):
        with pytest.raises(InputError, match=r"x\.rds: a vector of .* past the limit"):
            value.array()
    assert "nested more than 100" in list(deep.walk())[-1][1].kind


def stream(*integers):
    return b"X\n" + struct.pack(f">{3 + len(integers)}i", 2, 0, 0, *integers)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (stream(19, 2**31 - 1), "limit of 3,000,000 objects"),
        (stream(*[19, 1] * 100_001), "100,000 levels"),
        (stream(14, -1, 2**20, 0), "cut short"),
        (stream(16, 2**31 - 1), "cut short"),
        (stream(0x5FF), "an object that it does not hold"),
        (stream(99), "unknown type 99"),
        (b"RDX1\n\0\0\0\1", "too old"),
    ],
    ids=range(7),
)
def test_damage_and_excess_are_refused(content, words):
    with pytest.raises(InputError, match=f"^x.rds: .*{words}"):
        read_r_value(content, "x.rds")


def test_text_is_read_in_the_encoding_of_the_r_that_wrote_it():
    body = struct.pack(">4i", 16, 1, 9, 4) + "Київ".encode("cp1251")
    stated = b"X\n" + struct.pack(">4i", 3, 0, 0, 6) + b"CP1251" + body
    assert read_r_value(stated, "").content.tolist() == ["Київ"]
    with pytest.warns(Pyb3Warning, match="unknown encoding was read as cp1252"):
        assert read_r_value(stream() + body, "").content.tolist() == ["Êè¿â"]


def test_zstd_and_text_files_from_windows(tmp_path):
    windows = b"A\n2\n262658\n131840\n14\n2\n1.5\n-2\n".replace(b"\n", b"\r\n")
    binary = rds_bytes(RValue(np.array([1.5, -2])))
    for content in (sources.zstd.compress(binary), gzip.compress(windows)):
        (tmp_path / "x.rds").write_bytes(content)
        assert read(tmp_path / "x.rds").content.tolist() == [1.5, -2]
