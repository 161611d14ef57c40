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
def test_nothing_sticks_out_on_a_phone(page, path, area):
    page.open(path, area, width=360)
    assert page.value("document.documentElement.scrollWidth") <= 360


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
    page.find("#area-table > button").click()
    assert len(page.texts("#area-table tbody tr")) == 400
