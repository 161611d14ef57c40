import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pyb3 import InputError, Pyb3Warning
from pyb3.results.plots.charts import ESTIMATE_COLOUR, OVERLAY_COLOUR, TARGET_COLOUR
from pyb3.results.plots.files import file_names
from pyb3.workflows.export import export, plot


def rows_of(table, area, indicator="u5mr"):
    chosen = (table["area"] == area) & (table["indicator"] == indicator) & (table["sex"] == "total")
    return table[chosen]


def drawn(lines):
    return {tuple(xy) for line in lines for xy in line.get_xydata() if np.isfinite(xy).all()}


def pairs(table, column):
    return set(zip(table["year"], table[column], strict=True))


def test_the_figure_holds_the_estimate_and_every_observation(shown):
    figure = plot(shown.folder, shown.script)
    lines = figure.axes[0].lines
    estimates = rows_of(shown.run.estimates, shown.script)
    red = [line for line in lines if line.get_color() == ESTIMATE_COLOUR]
    assert estimates["projected"].any()
    assert drawn(red) == pairs(estimates, "median")
    solid = drawn(line for line in red if line.get_linestyle() == "-")
    assert solid == pairs(estimates[~estimates["projected"]], "median")
    band = {tuple(xy) for xy in figure.axes[0].collections[-1].get_paths()[0].vertices}
    assert band == pairs(estimates, "lower") | pairs(estimates, "upper")

    rows = rows_of(shown.run.observations, shown.script)
    (target,) = (line for line in lines if line.get_color() == TARGET_COLOUR)
    assert set(target.get_ydata()) == {25}
    dots = [line for line in lines if line not in (*red, target)]
    filled = drawn(line for line in dots if line.get_markerfacecolor() != "white")
    assert filled == pairs(rows[rows["include"]], "value")
    assert drawn(dots) - filled == pairs(rows[~rows["include"]], "value")


def test_series_are_shaded_by_two_sampling_errors(shown):
    rows = rows_of(shown.run.observations, shown.script).query("include and se > 0")
    shapes = plot(shown.run, shown.script).axes[0].collections[:2]
    corners = {tuple(xy) for shape in shapes for path in shape.get_paths() for xy in path.vertices}
    edges = rows.assign(low=rows["value"] - 2 * rows["se"], high=rows["value"] + 2 * rows["se"])
    assert len(rows) > 10
    assert corners == pairs(edges, "low") | pairs(edges, "high")


def test_a_stray_excluded_value_is_counted_and_does_not_flatten_the_chart(shown):
    figure = plot(shown.run, shown.script)
    texts = [text.get_text() for text in figure.texts]
    assert figure.axes[0].get_ylim()[1] < 400
    assert any("1 excluded observation(s) lie above" in text for text in texts)
    assert any("$" in text for text in texts[texts.index("Excluded series") :])
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_an_overlay_is_drawn_beside_the_estimate(shown):
    other = pd.DataFrame(
        {"area": "NA", "indicator": "u5mr", "year": [2000, 2010], "median": [9, 7]}
    )
    lines = plot(shown.run, "NA", overlay=other).axes[0].lines
    black = drawn(line for line in lines if line.get_color() == OVERLAY_COLOUR)
    assert black == {(2000.5, 9), (2010.5, 7)}
    with pytest.raises(InputError, match="no area and indicator in common"):
        plot(shown.run, "NA", overlay=other.assign(area="Elsewhere"))


def test_regions_and_every_indicator_can_be_plotted(eventful):
    female = plot(eventful, "côte d'or", indicator="U5MR_female")
    assert any("mortality rate, female" in text.get_text() for text in female.texts)
    world = rows_of(eventful.tables["regions"], "WORLD", "u5_deaths")
    lines = plot(eventful, "WORLD", indicator="u5_deaths").axes[0].lines
    assert drawn(lines) == pairs(world, "median")
    with pytest.raises(InputError, match="no '10q5' here, only u5mr, u5mr_female"):
        plot(eventful, "NA", indicator="10q5")
    with pytest.raises(InputError, match="Did you mean 'WORLD'"):
        plot(eventful, "WROLD")


@given(
    st.sets(st.text(max_size=70) | st.text("aA\u0131IiéÉe\u0301 ./\\~_-", max_size=3), max_size=9)
)
@example({"GHA", "gha", "a/b", "a_b", "..", "", "CON", "nul", "é", "e\u0301", "x" * 99, "x" * 98})
@pytest.mark.slow
def test_file_names_are_safe_and_distinct_on_any_disk(areas):
    names = list(file_names(areas).values())
    for fold in (str.upper, str.lower):
        assert len({unicodedata.normalize("NFD", fold(name)) for name in names}) == len(areas)
    for name in names:
        assert not set(name) & set('/\\:*?"<>| \0')
        assert name.count(".") == 1
        assert name[0] not in ".-"
        assert len(name.encode()) < 255
        assert name.upper() not in ("CON.PNG", "NUL.PNG")


def test_ordinary_areas_keep_their_names():
    assert list(file_names(["GHA", "Côte d'Or", "北京"]).values()) == [
        "GHA.png",
        "Côte_d_Or.png",
        "北京.png",
    ]


@pytest.mark.slow
def test_workers_draw_the_same_pictures(shown, tmp_path, monkeypatch):
    monkeypatch.setattr("pyb3.results.plots.files._BATCH", 2)
    export(shown.run, to="png", out=tmp_path, workers=2)
    for picture in (shown.folder / "plots").iterdir():
        assert (tmp_path / picture.name).read_bytes() == picture.read_bytes()


def test_areas_without_the_indicator_are_named(shown, tmp_path):
    estimates = shown.run.estimates.query("area == 'NA' or indicator == 'u5mr'")
    with pytest.warns(Pyb3Warning, match=r"3 area\(s\) have no nmr"):
        export(replace(shown.run, estimates=estimates), to="png", out=tmp_path, indicator="nmr")
    assert [path.name for path in tmp_path.iterdir()] == ["NA.png"]
