import gzip
import io
import zipfile

import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

from pyb3 import InputError
from pyb3.formats import sources
from pyb3.formats.tables import read_table

HEADERS = ["area", "year", "value"]
CLEAN = "area,year,value\nCôte d'Ivoire,2000.5,101.25\nNA,2001.5,7\n"
FRAME = pd.DataFrame(
    {"area": ["Côte d'Ivoire", "NA"], "year": [2000.5, 2001.5], "value": [101.25, 7]}
)


def zipped(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()


def read(tmp_path, content):
    path = tmp_path / "data.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, HEADERS)


def assert_clean(table):
    assert list(table.text(table.require("area"))) == list(FRAME["area"])
    for name in ("year", "value"):
        assert list(table.numbers(table.require(name))) == list(FRAME[name])


VARIANTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman")
    },
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "title and empty rows": "Table 1, draft\n\n" + CLEAN.replace("\n", "\r\n,,\r\n"),
    "Excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "footnote": CLEAN + "Source: simulated\n",
    "headers and padding": CLEAN.replace("area,year", " AREA ,Year").replace(",2", ", 2"),
    "row names of write.table": CLEAN.replace("\nC", "\n1,C").replace("\nN", "\n2,N"),
    "a note of two lines": CLEAN.replace("value", "value,note").replace("25", '25,"a\nb,c,d,e,f"'),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip from a Mac": zipped(("d/data.csv", CLEAN), ("__MACOSX/d/._data.csv", "x")),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, content):
    assert_clean(read(tmp_path, content))


def test_workbook_with_notes_in_front(tmp_path):
    with pd.ExcelWriter(tmp_path / "data.xlsx") as book:
        pd.DataFrame({"About": ["simulated"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Data", startrow=3, index=False)
    table = read_table(tmp_path / "data.xlsx", HEADERS)
    assert_clean(table)
    assert list(table.cells.index) == [5, 6]


def test_r_files_and_data_frames(tmp_path):
    frame = FRAME.astype({"area": object})
    rdata.write_rds(tmp_path / "data.rds", frame)
    rdata.write_rda(tmp_path / "data.RData", {"count": 1.0, "table": frame})
    for source in (tmp_path / "data.rds", tmp_path / "data.RData", frame.set_index("area")):
        assert_clean(read_table(source, HEADERS))


@given(st.lists(st.integers(1, 10**9), min_size=1, max_size=5), st.sampled_from([",.", ".,", " ,"]))
def test_grouped_numbers_read_back(hundredths, marks):
    group, decimal = marks
    cells = [f"{n / 100:,.2f}".translate({ord(","): group, ord("."): decimal}) for n in hundredths]
    table = read_table(pd.DataFrame({"value": cells}), HEADERS)
    assert list(table.numbers("value")) == pytest.approx([n / 100 for n in hundredths])


@pytest.mark.parametrize(
    ("content", "counts", "expected"),
    [
        ('area,value\nA,"383,985"', True, 383_985),
        ('year,value\n"2000,5","55,125"', False, 55.125),
        ("area;value\nA;55,125", False, 55.125),
        ("area,value\nA,55.125", False, 55.125),
    ],
)
def test_three_digits_after_a_mark_are_settled_by_the_rest_of_the_file(
    tmp_path, content, counts, expected
):
    assert read(tmp_path, content).numbers("value", counts=counts).item() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (CLEAN.encode() + b"Cura\xe7ao,2000,5", "row 4: the byte 0xe7 is not UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a text file"),
        ('area,value\nA,"1,234"', "row 2, column 'value'.*decimal comma or a thousands"),
        ("area,value\nA,1\nB,inf", "row 3, column 'value': 'inf' is not a number"),
        ("area,value\nA,1\nB,1,5", "row 3: has 3 cells under 2 headers"),
        ('area,value\n"A,1\nB,2\nC,3\n', "row 2.*quotation mark"),
        ("area,value,value\nA,1,2", "appears twice"),
        ("area,valeu\nA,1", "no column 'value'. Is it 'valeu'"),
        ('area,value\n"A,1\nB,2\n"C,3\n', "row 2.*quotation mark"),
        ("area,value\n" + "," * 40_000, "row 2.*limit of 32,767 columns"),
        ("area,value\n" + "," * 2**21, "row 2.*limit of 1,048,576 characters"),
        ("area,value\n" + '"\n",' * 2**19, "row 2.*limit of 1,048,576 characters"),
        ("area,value" + ",x" * 30_000 + "\nA" * 4000, "row 3334.*limit of 100,000,000 cells"),
        ("area,value\nA," + "1" * 100_000 + "x", "is not a number"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut short"),
        (zipped(("a.csv", CLEAN), ("b.csv", CLEAN)), "found 2"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"a")))), "nested more than 3"),
    ],
    ids=range(18),
)
def test_a_bad_file_gets_its_place_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        table = read(tmp_path, content)
        table.numbers(table.require("value"))


def test_the_size_limit_holds_for_the_unpacked_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MAX_BYTES", 10_000)
    for packed in (gzip.compress(b"a" * 20_000), zipped(("a.csv", "a" * 20_000))):
        with pytest.raises(InputError, match="larger than the limit"):
            read(tmp_path, packed)
