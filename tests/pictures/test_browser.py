"""Opens reports in headless Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

RANGES = "[...document.querySelectorAll('.chart.js-plotly-plot')].map(chart => chart.layout.xaxis.range)"
GRID = "document.getElementById('chart0').data.find(trace => trace.name === 'grid')"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's report. The test fails if the page has an error or asks for anything but itself."""
    # The reader's own time zone must not matter.
    page, trouble, path = browser.new_page(timezone_id="America/Denver", offline=True), [], tmp_path / "report.html"
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))

    def visit(result, width=1100):
        result.report(path)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return ready(page)

    yield visit
    page.close()
    assert trouble == []


def ready(page):
    page.wait_for_selector("body[data-state=ready]")
    return page


def test_the_report_has_every_part_and_one_zoom(shop, visit):
    page = visit(shop.solve())
    assert page.locator("h2").all_inner_texts() == [
        "Network", "Flows", "Levels", "Prices", "Timeline", "Totals over the horizon (kWh)", "Costs (EUR)",
    ]  # fmt: skip
    assert page.locator("dd").first.inner_text() in ("0.97 EUR", "0.98 EUR")
    assert page.evaluate(f"{GRID}.y") == [4.75, 1, 1]
    assert "grid (5.75)" in page.locator(".sankey .node-label").all_text_contents()
    assert page.evaluate(RANGES) == [[0, 2]] * 7

    area = page.locator("#chart1 .nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 50, steps=3)
    page.mouse.up()
    page.wait_for_function(f"() => {RANGES}.every(range => range[0] > 0)")
    page.get_by_text("cell.cell", exact=True).click()  # a chart that is opened later joins in
    page.wait_for_function(f"() => {RANGES}.length === 8")
    assert ready(page).evaluate(RANGES) == [pytest.approx([0.5, 1.8], abs=0.01)] * 8
    area.dblclick()
    page.wait_for_function(f"() => {RANGES}.every(range => range[0] === 0 && range[1] === 2)")


def test_names_stay_text_and_a_narrow_window_holds_the_page(awkward, visit):
    scenario, names = awkward
    page = visit(scenario.solve(), width=360)
    assert page.title() == page.inner_text("h1") == names[2]
    assert page.locator("main img, main b, main a").count() == 0
    assert set(names) <= set(page.locator(".legend li").all_inner_texts())
    assert set(names) <= set(page.locator(".network text").all_text_contents())
    assert page.locator(".annotation-text").all_text_contents() == names[3:5]
    in_sankey = " ".join(page.locator(".sankey .node-label").all_text_contents())
    assert [name for name in names if name not in in_sankey] == []
    page.locator("#chart0 .nsewdrag").hover(position={"x": 10, "y": 50})
    page.wait_for_selector("#chart0 .hoverlayer text")
    hovered = " ".join(page.locator("#chart0 .hoverlayer text").all_text_contents())
    assert [name for name in names if name not in hovered] == []

    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert min(area.bounding_box()["width"] for area in page.locator(".chart .nsewdrag").all()) > 250
    assert min(text.bounding_box()["height"] for text in page.locator(".network").first.locator("text").all()) >= 8


def test_a_year_shows_means_until_it_is_zoomed_and_then_local_time(year, visit, tmp_path):
    page = visit(year)
    assert (tmp_path / "report.html").stat().st_size < 6e6
    assert page.evaluate(f"{GRID}.y") == [1] * 181 + [2] + [1] * 184
    assert "UTC+01:00" in page.inner_text("#view")
    page.evaluate("() => { Plotly.relayout('chart0', {'xaxis.range': ['2023-07-01', '2023-07-01 18']}) }")
    page.wait_for_function(f"() => {GRID}.y.includes(97)")
    x, y = ready(page).evaluate(f"[{GRID}.x, {GRID}.y]")
    assert (len(x), x[y.index(97)]) == (18 * 4 + 1, "2023-07-01T12:00:00.000")
    assert page.inner_text("#view") == "Time in Europe/Berlin"


def test_a_short_run_stays_in_sight_among_means(laundry, visit):
    lanes = visit(laundry).evaluate(
        "[...document.querySelectorAll('.js-plotly-plot[id^=chart]')].at(-1).data.map(trace => [...new Set(trace.y)])"
    )
    assert lanes == [[0], [0.5], [0], [pytest.approx(0.5 / 24)]]


def test_a_notebooks_figure_offers_no_upload(shop, browser):
    page = browser.new_page(offline=True)
    page.set_content(shop.solve().plot().to_html())
    page.wait_for_selector(".modebar-btn", state="attached")
    titles = page.locator(".modebar-btn").evaluate_all("buttons => buttons.map(button => button.dataset.title)")
    page.close()
    assert "Zoom" in titles
    assert [title for title in titles if "share" in title.lower() or "cloud" in title.lower()] == []
