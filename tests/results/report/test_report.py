"""The report as a file, and the notebook display."""

import json
import re
import shutil
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pyb3 import InputError, Pyb3Warning, open_run, plot
from pyb3.results.plots.charts import ESTIMATE_COLOUR, SERIES_COLOURS
from pyb3.results.report.content import _numbers
from pyb3.workflows.report import report, report_page
from tests.support import as_export, estimate, series

# Machado, Oliveira and Fernandes (2009), severity 1, on linear RGB.
VISIONS = {
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def content_of(path):
    return json.loads(re.search(r'id="content">(.*?)</script>', path.read_text("utf-8"))[1])


def test_a_saved_run_gives_the_page_that_it_was_published_with(shown):
    published = (shown.folder / "report.html").read_text("utf-8")
    assert report_page(open_run(shown.folder)) == published
    assert not re.search(r"""(src|href)=["'](?!#|data:)|@import|url\(""", published)
    assert shown.script not in published


def test_the_command_overlays_a_second_run_with_its_regions(shown, cli, tmp_path):
    folder = shutil.copytree(shown.folder, tmp_path / "copy")
    assert cli("report", folder, "--overlay", shown.folder).status == 0
    content = content_of(folder / "report.html")
    assert content["overlay"] == "run, B3"
    for place in (content["areas"][0], content["regions"][0]):
        assert place["charts"]["nmr"]["overlay"] == place["charts"]["nmr"]["estimate"]


def test_a_chosen_file_is_replaced_only_on_request(shown, cli, tmp_path):
    out = tmp_path / "sent.html"
    assert [cli("report", shown.folder, "--out", out).status for _ in range(2)] == [0, 2]
    assert cli("report", shown.folder, "--out", out, "--overwrite").status == 0
    assert len(content_of(out)["areas"]) == 4


def test_bad_requests_are_explained(shown, cli, tmp_path):
    assert "not the folder of a finished run" in cli("report", tmp_path).err
    assert "is a folder" in cli("report", shown.folder, "--out", tmp_path).err
    assert cli("report", shown.folder, "--overlay", tmp_path / "absent.csv").status == 2
    with pytest.raises(InputError, match="has no folder"):
        report(shown.run)


def test_a_title_stays_text_and_its_page_can_be_replaced(shown, cli, tmp_path):
    out = tmp_path / "sent.html"
    for more in ([], ["--overwrite"]):
        assert cli("report", shown.folder, "--title", "A <b> & c", "--out", out, *more).status == 0
    assert "<h1>A &lt;b&gt; &amp; c</h1>" in out.read_text("utf-8")
    assert "1 to 200" in cli("report", shown.folder, "--title", " ").err


def test_what_the_first_release_saved_is_shown_in_a_readers_words(fixtures, tmp_path):
    run = open_run(fixtures / "saved" / "version_1" / "run")
    assert {"logquad", "splines"} < set(run.tables["methods"]["method"])
    doubt = {"area": "SIM02", "indicator": "u5mr", "label": "rests on the prior", "detail": ""}
    doubt["message"] = "So the curve rests on the prior and on the usual decline."
    methods = run.tables["methods"].copy()
    methods.loc[methods["indicator"] == "sex", "detail"] = "the split by age rests on the priors"
    run = replace(
        run, info=dict(run.info, cautions=[doubt]), tables=dict(run.tables, methods=methods)
    )
    page = report(run, out=tmp_path / "page.html")
    assert not re.search("logquad|splines|priors?\\b", page.read_text("utf-8"))
    fits = dict(row[:2] for row in content_of(page)["areas"][0]["fits"])
    assert fits["imr"] == "A typical pattern of deaths by age; from U5MR and NMR"
    texts = [text.get_text() for text in plot(run, "SIM02").texts]
    assert {"Caution: too few data.", "Not official · Simulated data"} < set(texts)


def test_regions_take_their_names_from_any_input(tmp_path):
    years = np.arange(1990.5, 2000)
    rows = pd.concat(series(years, 50, area=area) for area in ("GHA", "KEN"))
    official = pd.DataFrame({"area": ["UNICEF_A", "UNICEF_B"], "year": 1995.5, "median": 50})
    export = as_export(rows, official)
    names = {"UNICEF_A": "Twin", "UNICEF_B": "Not this", "GHA": "Ghana", "KEN": "Kenya"}
    export["Geographic area"] = export["REF_AREA"].map(names)
    regions = pd.DataFrame({"area": "GHA", "region": [f"UNICEF_{x}" for x in "ABCD"]})
    regions["Region Name"] = ["", "Twin", "West", ""]
    births = pd.DataFrame({"area": ["GHA", "KEN"]}).merge(
        pd.DataFrame({"year": np.arange(1980, 2001), "births": 500_000}), "cross"
    )
    run = estimate(export, indicators=["u5mr"], regions=regions, births=births)
    shown = content_of(report(run, out=tmp_path / "page.html"))["regions"]
    assert [region["name"] for region in shown][:4] == ["Twin", "Twin", "West", "UNICEF_D"]
    assert "West (UNICEF_C)" in [text.get_text() for text in plot(run, "west").texts]
    with pytest.raises(InputError, match="give one of UNICEF_A, UNICEF_B"):
        plot(run, "Twin")


def test_areas_that_the_overlay_lacks_are_named(shown, tmp_path):
    with pytest.warns(Pyb3Warning, match="has nothing for NA"):
        report(
            shown.run, overlay=shown.run.estimates.query("area != 'NA'"), out=tmp_path / "a.html"
        )


@given(st.floats(0, 1e7).map(lambda value: round(value, 5)))
@example(12.349)
@example(1234.46)
def test_the_shortened_numbers_round_as_the_full_ones_do(value):
    shown_digits = Decimal("0.01" if value < 1 else "0.1" if value < 1000 else "1")
    full, short = (Decimal(str(v)) for v in (value, _numbers(np.array([value]))[0]))
    assert short.quantize(shown_digits, ROUND_HALF_UP) == full.quantize(shown_digits, ROUND_HALF_UP)


def least_colour_distance(colours, vision):
    """In CIELAB, where about 2 is just noticeable."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    to_xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])
    x, y, z = np.cbrt(np.clip(linear @ np.array(vision).T, 0, 1) @ to_xyz.T).T
    lab = np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])
    return np.linalg.norm(lab[:, None] - lab, axis=2)[np.triu_indices(len(lab), 1)].min()


@pytest.mark.parametrize("vision", VISIONS)
def test_colour_blind_readers_can_tell_the_colours_apart(vision):
    assert least_colour_distance([ESTIMATE_COLOUR, *SERIES_COLOURS], VISIONS[vision]) > 12
    assert least_colour_distance(["#D62728", "#2CA02C"], VISIONS["deuteranopia"]) < 12


def test_a_notebook_shows_a_summary_and_for_one_area_its_plot(shown, eventful):
    summary = eventful._repr_html_()
    latest = shown.run.estimates.query("area == 'NA' and indicator == 'u5mr'").iloc[-1]
    assert f">{latest['median']:.1f}<" in summary
    assert "row 7 is negative" in summary
    assert "<script" not in summary
    assert "<img" not in summary
    one = replace(shown.run, estimates=shown.run.estimates.query("area == 'NA'"))
    assert "data:image/png;base64,iVBOR" in one._repr_html_()
