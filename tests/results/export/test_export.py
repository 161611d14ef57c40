import re
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from pyb3 import InputError
from pyb3.inputs.estimates.table import read_estimates
from pyb3.results.export.workbook import write_workbook
from pyb3.workflows.export import export


def sheets(path):
    return pd.read_excel(path, sheet_name=None, keep_default_na=False)


def test_the_workbook_holds_the_runs_tables_and_no_formula(shown, cli, tmp_path):
    out = tmp_path / "run.xlsx"
    assert cli("export", shown.folder, "--to", "xlsx", "--out", out).status == 0
    book = sheets(out)
    pd.testing.assert_frame_equal(book["Estimates"].drop(columns="name"), shown.run.estimates)
    pd.testing.assert_frame_equal(book["Regions"], shown.run.tables["regions"])
    assert set(book["Latest year"]["year"]) == {2023.5}
    assert len(book["Observations"]) == len(shown.run.observations)
    assert set(shown.run.info["warnings"]) < set(book["About"]["value"])
    with zipfile.ZipFile(out) as parts:
        assert not any(re.search(rb"<f[ >]", parts.read(name)) for name in parts.namelist())


def test_text_stays_text_in_every_cell(tmp_path):
    texts = ["=1+1", "+1", "-2", "@SUM(1)", "\t=A1", "#N/A", "007", "1/2", "TRUE", "a\x07b"]
    write_workbook({"T": pd.DataFrame({"area": texts})}, tmp_path / "t.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx")["T"]["A"][1:]
    assert [cell.value for cell in cells] == [*texts[:-1], "a\ufffdb"]
    assert {cell.data_type for cell in cells} == {"s"}
    assert all(cell.quotePrefix for cell in cells[:5])


def test_a_table_too_long_for_excel_goes_on_in_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr("pyb3.results.export.workbook.MOST_ROWS", 2)
    write_workbook({"T": pd.DataFrame({"n": range(5)})}, tmp_path / "t.xlsx")
    parts = {title: list(sheet["n"]) for title, sheet in sheets(tmp_path / "t.xlsx").items()}
    assert parts == {"T": [0, 1], "T 2": [2, 3], "T 3": [4]}


def test_areas_and_an_indicator_narrow_every_sheet(eventful, tmp_path):
    out = tmp_path / "part.xlsx"
    export(eventful, to="xlsx", out=out, areas=["NA"], indicator="u5mr", overlay=eventful)
    book = sheets(out)
    assert set(book["Estimates"]["sex"]) == {"total", "female"}
    for title in ("Estimates", "Overlay", "Observations", "Diagnostics"):
        assert set(zip(book[title]["area"], book[title]["indicator"], strict=True)) == {
            ("NA", "u5mr")
        }


def test_igmes_layout_reads_back_as_the_same_estimates(shown, cli, tmp_path):
    out = tmp_path / "Results.csv"
    assert cli("export", shown.folder, "--to", "igme", "--out", out).status == 0
    assert out.read_text().startswith("Country.Name,ISO.Code,Quantile,Indicator,Subgroup,X19")
    pd.testing.assert_frame_equal(read_estimates(out), read_estimates(shown.folder))


def test_the_pdf_has_a_page_for_each_area(shown, tmp_path):
    out = export(shown.run, to="pdf", out=tmp_path / "plots.pdf", areas=[shown.script, "WORLD"])
    assert len(re.findall(rb"/Type /Page\b", out.read_bytes())) == 2


@pytest.mark.parametrize(
    ("name", "request_", "message"),
    [
        ("a", {"to": "word"}, "not one of xlsx"),
        ("a.csv", {"to": "xlsx"}, "ends in .xlsx"),
        ("a.png", {"to": "png"}, "to a folder"),
        ("a.csv", {"to": "igme", "overlay": "b.csv"}, "not with igme"),
        ("a.csv", {"to": "igme", "areas": []}, "is empty"),
        ("a.csv", {"to": "igme", "indicator": "10q5"}, "only u5mr"),
        ("a.pdf", {"to": "pdf", "areas": ["Atlantis"]}, "no result for 'Atlantis'"),
        ("a", {"to": "rjags"}, "name one area"),
        ("a", {"to": "rjags", "areas": ["global"], "indicator": "u5mr"}, "under --refit"),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(shown, tmp_path, name, request_, message):
    with pytest.raises(InputError, match=message):
        export(shown.run, out=tmp_path / name, **request_)
    assert not list(tmp_path.iterdir())


def test_a_run_without_jags_has_nothing_for_rjags(shown, tmp_path):
    with pytest.raises(InputError, match="no JAGS fit"):
        export(replace(shown.run, _jags_inputs={}), to="rjags", out=tmp_path)
