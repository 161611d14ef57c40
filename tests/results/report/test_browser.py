"""The report in headless Chromium."""

import os
import shutil
from dataclasses import replace
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

from pyb3.workflows.report import report

pytestmark = pytest.mark.needs_browser

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, path, area=None, width=1280):
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.get("about:blank")
        self.driver.get(path.as_uri() + (f"#area={quote(area, safe='')}" if area else ""))

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.driver.execute_script(script, selector)

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def tab_to(self, selector):
        for _ in range(60):
            self.press(Keys.TAB)
            if self.value("document.activeElement.matches(arguments[0])", selector):
                return
        pytest.fail(f"{selector} cannot be reached with the Tab key")

    def wait_for(self, selector):
        WebDriverWait(self.driver, 20, 0.05).until(lambda _: self.texts(selector))

    def value(self, expression, *arguments):
        return self.driver.execute_script(f"return {expression}", *arguments)


@pytest.fixture(scope="module")
def driver():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as chrome:
        yield chrome


@pytest.fixture
def page(driver):
    """Whatever a test does, the page logs no error, fetches nothing and runs no user's text."""
    page = Page(driver)
    yield page
    assert driver.get_log("browser") == []
    assert page.value("performance.getEntriesByType('resource').length") == 0
    assert page.value("window.ran") is None
    assert not page.texts("img")


@pytest.fixture(scope="module")
def path(eventful, tmp_path_factory):
    higher = eventful.estimates.assign(median=1.25 * eventful.estimates["median"])
    return report(eventful, overlay=higher, out=tmp_path_factory.mktemp("page") / "report.html")


def estimates(run, year, indicator="u5mr", sex="total"):
    table = run.estimates.set_index(["indicator", "sex", "year", "area"]).sort_index()
    return table.loc[indicator, sex, year + 0.5]


def column(page, number):
    return [text.removeprefix("* ") for text in page.texts(f"#area-table td:nth-child({number})")]


def test_the_table_shows_the_chosen_estimates_and_the_overlay(page, path, eventful):
    page.open(path)
    areas = page.texts("#area-table tbody a")
    assert column(page, 2) == [f"{v:.1f}" for v in estimates(eventful, 2023)["median"][areas]]
    assert column(page, 5) == ["\N{MINUS SIGN}20.0%"] * 4
    Select(page.find("#sex")).select_by_value("female")
    Select(page.find("#year")).select_by_value("2005")
    rows = estimates(eventful, 2005, sex="female").loc[areas]
    assert column(page, 3) == [f"{row.lower:.1f} to {row.upper:.1f}" for row in rows.itertuples()]
    Select(page.find("#indicator")).select_by_value("u5_deaths")
    deaths = estimates(eventful, 2005, "u5_deaths")["median"][areas]
    assert column(page, 2) == [f"{value:,.0f}" for value in deaths]


def test_the_world_and_regions_are_shown(page, path, eventful):
    page.open(path)
    regions = eventful.tables["regions"].query("indicator == 'u5mr' and year == 2023.5")
    world = regions.set_index("area")["median"]["WORLD"]
    assert page.find("#world .figures strong").text == f"{world:.1f}"
    assert page.texts("#region-table tbody a") == [
        "Total of these areas",
        "Simulated North",
        "Simulated South",
    ]
    page.find("#region-table tr:nth-child(2) a").click()
    page.wait_for("#place .estimate")
    assert page.find("#place h2").text == "Simulated North"


def test_sorting_searching_and_reading_a_chart_by_keyboard(page, path, eventful):
    page.open(path)
    page.tab_to("#area-table th:nth-child(2) button")
    falling = list(estimates(eventful, 2023)["median"].sort_values(ascending=False).index)
    for order, direction in ((falling, "descending"), (falling[::-1], "ascending")):
        page.press(Keys.ENTER)
        assert page.texts("#area-table tbody a") == order
        assert page.texts(f"#area-table th[aria-sort={direction}]") == ["2023"]

    page.find("#search").send_keys("COTE")
    assert page.find("#found").text == "1 of 4"
    page.tab_to("#area-table tbody a")
    page.press(Keys.ENTER)
    page.wait_for("#place h2")
    page.tab_to("#place .plot")
    page.press(Keys.ARROW_LEFT * 3)
    expected = estimates(eventful, 2020)["median"]["Côte d'Or"]
    assert page.find("#place .readout").text.startswith(f"2020: {expected:.1f} (")
    page.tab_to("#place .legend button")
    assert len(page.texts("#place .picking .picked")) == 1
    page.tab_to("[data-variable=nmr]")
    page.press(Keys.ENTER)
    assert page.find("#place .caption").text == "Neonatal mortality rate"

    page.driver.back()
    page.wait_for("#place[hidden]")
    assert page.value("document.activeElement.textContent") == "Côte d'Or"


def test_an_area_named_like_a_script_tag_is_shown_with_all_its_data(page, path, shown):
    page.open(path, shown.script)
    assert page.find("#place h2").text == shown.script
    page.find("#place [name=recent]").click()
    assert page.texts("#place .legend button")[-1] == shown.image
    rows = shown.run.observations.query("indicator == 'u5mr' and sex == 'total'")
    included = rows["include"][rows["area"] == shown.script]
    assert len(page.texts("#place .plot .dot:not(.excluded)")) == included.sum()
    assert len(page.texts("#place .plot .dot.excluded")) == (~included).sum() == 3
    for part in ("band", "projection", "overlay", "error"):
        assert page.texts(f"#place .plot .{part}")
    for summary in page.driver.find_elements("css selector", "#place summary"):
        summary.click()
    page.wait_for("[aria-label^='Estimated biases'] td")
    assert len(page.texts("[aria-label=Observations] tbody tr")) == len(included)
    page.find("#place [name=excluded]").send_keys(Keys.SPACE)
    assert not page.texts("#place .plot .dot.excluded")


@pytest.mark.parametrize("scale", [np.array, np.log])
def test_the_curve_stands_where_the_axis_says(page, path, shown, scale):
    page.open(path, "NA")
    page.find("#place [name=recent]").click()
    if scale is np.log:
        page.find("#place [name=log]").click()
    ticks = page.value(
        "[...document.querySelectorAll('#place .grid')]"
        ".map(grid => [+grid.nextSibling.textContent, grid.getBBox().y])"
    )
    values, heights = np.array(ticks).T
    axis = np.polynomial.Polynomial.fit(scale(values), heights, 1)
    start = page.value("document.querySelector('#place .plot .estimate').getPointAtLength(0).y")
    solid = shown.run.estimates.query("area == 'NA' and indicator == 'u5mr' and not projected")
    first = solid["median"].iloc[0]
    assert start == pytest.approx(axis(scale(first)), abs=0.3)
    target = page.value("document.querySelector('#place .target').getBBox().y")
    assert target == pytest.approx(axis(scale(25)), abs=0.3)


def test_warnings_outliers_diagnostics_and_provenance_are_shown(page, path, shown):
    page.open(path)
    assert "Lost (U5MR) was not estimated: row 7 is negative" in page.find("#warnings").text
    assert shown.script in page.find("#warnings").text
    assert "Not converged: NA (U5MR)." in page.find("#diagnostics").text
    assert page.texts("#outliers td") == [
        *("NMR", "higher than expected", "2000-2001, 2003", "1.50 times the expected in 2003"),
        *("IMR by sex", "excess female mortality", "2010", "+1.5 per 1,000 in 2010"),
    ]
    assert shown.run.info["inputs"][0]["sha256"] in page.find("#provenance").text
    page.find("#search").send_keys("outlying")
    assert page.texts("#area-table tbody a") == [shown.formula, "NA"]
    page.find("#outliers a").click()
    page.wait_for("#place .notice")
    assert "before converging" in page.find("#place .notice").text


@pytest.mark.parametrize("area", [None, "NA"])
def test_nothing_sticks_out_on_a_phone_and_no_note_is_clipped(page, path, area):
    page.open(path, area, width=360)
    assert page.value("document.documentElement.scrollWidth") <= 360
    boxes = "[...document.querySelectorAll('.scroll')]"
    assert page.value(f"{boxes}.filter(e => e.scrollWidth > e.clientWidth).length") == 0
    assert "converg" in page.find("#place .notice" if area else "#area-table").text


def test_an_area_opens_at_1990_with_its_newest_series_first_and_in_words(page, path, shown):
    page.open(path, "NA")
    rows = shown.run.observations.query("area == 'NA' and indicator == 'u5mr' and sex == 'total'")
    assert rows["year"].min() < 1990
    recent = rows[rows["year"] >= 1990]
    assert len(page.texts("#place .plot .dot")) == len(recent)
    dates = recent[["survey_year", "year"]].max(axis=1).groupby(recent["series"]).max()
    assert page.texts("#place .legend button") == list(dates.sort_values(ascending=False).index)
    assert page.texts("#place .stamp") == ["Not official, simulated data"]
    assert page.find("header .tag").text == "Not official"
    assert "fitted to the neonatal data" in page.find("#place").text
    for indicator, labels in (("nmr", ["SDG target for 2030: 12"]), ("u5_deaths", [])):
        Select(page.find("#indicator")).select_by_value(indicator)
        assert page.texts("#place .target-label") == labels


def test_areas_and_regions_share_a_chart_which_its_address_brings_back(page, path, shown):
    page.open(path, "NA")
    page.find("#place a[href^='#compare']").click()
    page.wait_for("#compare .compared")
    for key in (f"area:{shown.script}", "region:WORLD", f"area:{shown.formula}"):
        Select(page.find("#compare select")).select_by_value(key)
        page.find("#compare .add").click()
    page.find("#compare li:last-child button").click()
    page.driver.refresh()
    assert page.texts("#compare li a") == ["NA", shown.script, "Total of these areas"]
    ticks, ends = (
        page.value(f"[...document.querySelectorAll('#compare .plot {part}')].map(e => {what})")
        for part, what in (
            (".grid", "[+e.nextSibling.textContent, e.getBBox().y]"),
            (".end", "+e.getAttribute('d').split(/[ m]/)[1]"),
        )
    )
    axis = np.polynomial.Polynomial.fit(*np.array(ticks).T, 1)
    medians = estimates(shown.run, 2023)["median"][["NA", shown.script]]
    assert ends[:2] == pytest.approx(list(axis(medians)), abs=0.3)
    assert page.texts("#compare .stamp")


def test_a_download_has_the_estimates_and_no_formula(page, shown, tmp_path):
    names = {"NA": "007", "Côte d'Or": 'Côte "d\'Or";=2+2'}
    run = replace(shown.run, estimates=shown.run.estimates.replace({"area": names}))
    page.open(report(run, out=tmp_path / "page.html"))
    behaviour = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)
    page.find("#area-table .download").click()
    file = tmp_path / "Countries_and_areas_u5mr.csv"
    WebDriverWait(page.driver, 20, 0.05).until(lambda _: file.exists() and file.stat().st_size)
    table = pd.read_csv(file, encoding="utf-8-sig")
    guarded = {"'007", "'=1+1", f"'{shown.script}", "Côte \"d'Or\";'=2+2"}
    assert set(table["area"]) == set(table["name"]) == guarded
    assert table["note"].str.startswith("Not official").all()
    own = run.estimates.query("area == '007' and indicator == 'u5mr'")
    columns = ["year", "median", "lower", "upper", "projected"]
    found = table.loc[table["area"] == "'007", columns].to_numpy(float)
    np.testing.assert_allclose(found, own[columns].to_numpy(float), rtol=1e-4)


def test_a_loess_run_of_one_area_opens_on_its_chart(page, shown, tmp_path):
    one = shown.run.estimates.query("area == 'NA' and indicator == 'u5mr'")
    run = replace(
        shown.run,
        estimates=one.assign(lower=np.nan, upper=np.nan),
        diagnostics=shown.run.diagnostics.iloc[:0],
        tables={},
        info=dict(shown.run.info, settings={"method": "loess"}),
    )
    page.open(report(run, out=tmp_path / "loess.html"))
    assert page.find("#only-area .plot .estimate").is_displayed()
    assert not page.texts(".band")
    assert "loess method" in page.find("header").text
    assert "no convergence diagnostics" in page.find("#diagnostics").text


def test_many_areas_are_searched_beyond_the_rows_on_show(page, shown, tmp_path):
    one = shown.run.estimates.query("area == 'NA' and indicator == 'u5mr'")
    many = pd.concat([one.assign(area=f"District {number}") for number in range(400)])
    page.open(report(replace(shown.run, estimates=many), out=tmp_path / "many.html"))
    assert len(page.texts("#area-table tbody tr")) == 300
    page.find("#search").send_keys("399")
    assert page.texts("#area-table tbody a") == ["District 399"]
    page.find("#search").send_keys(Keys.BACKSPACE * 3)
    page.find("#area-table > button:not(.download)").click()
    assert len(page.texts("#area-table tbody tr")) == 400
