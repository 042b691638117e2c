"""The report in headless Chromium. Debian's package `chromium` will do."""

import shutil

import pytest

import qmcx
from qmcx.views.report import report_files
from tests.support import CALL

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

PHONE, DESKTOP, PAPER = 360, 1200, 688  # CSS pixels; the last is A4 within its margins
HOSTILE = "<img src=x onerror=document.title='run'>"
# With m = 4 the replicates are not drawn, which is most of a report's time.
SPECS = {
    "sweep": {
        "integrand": {"name": "exp", "label": HOSTILE},
        "sampler": ["mc", "sobol"],
        "N": [8, 1024, 64],
    },
    "sensitivity": {"integrand": "ishigami", "statistics": ["quantile:0.9", "sensitivity"]},
    "greeks": {"option": CALL | {"spot": [40, 50, 60, 70], "greeks": ["delta"]}},
    "unreliable": {"integrand": {"expr": "1/x1"}},
}


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """Each report, open, and whatever the browser complained of or fetched."""
    folder, opened, events = tmp_path_factory.mktemp("reports"), {}, []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        context = browser.new_context(offline=True)
        context.on("console", lambda message: events.append(message.text))
        context.on("weberror", lambda error: events.append(error.error))
        context.on("request", lambda r: r.is_navigation_request() or events.append(r.url[:40]))
        for name, spec in SPECS.items():
            run = qmcx.run({"N": 1024, "m": 4} | spec, workers=1)._run
            (file := folder / f"{name}.html").write_bytes(report_files(run)["report.html"])
            opened[name] = context.new_page()
            opened[name].goto(file.as_uri())
        yield opened, events
        browser.close()


def test_it_needs_no_network_and_runs_no_label(pages):
    opened, events = pages
    assert events == [] and opened["sweep"].title() != "run"
    assert HOSTILE in opened["sweep"].inner_text(".answer h3")
    for page in opened.values():
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_it_opens_with_contents_that_link_and_then_the_answer(pages):
    opened, _ = pages
    sweep = opened["sweep"]
    titles = sweep.locator("h2").all_inner_texts()
    assert titles[:2] == ["The answer", "Every row"]
    assert sweep.locator("nav").bounding_box()["y"] < sweep.locator("h2").first.bounding_box()["y"]
    assert float(sweep.inner_text(".estimate")) == pytest.approx(1.71828, abs=1e-4)
    assert sweep.inner_text(".badge") == "reliable" and "Best is sobol" in sweep.inner_text(
        ".method"
    )
    assert opened["unreliable"].inner_text(".badge") == "unreliable"
    assert "Sobol's indices" in opened["sensitivity"].inner_text("nav")
    assert opened["greeks"].locator("img[alt^='Estimate against spot'][alt$=delta]").count() == 1
    for page in opened.values():
        titles = page.locator("h2").all_inner_texts()
        links = page.locator("nav a").all()
        assert [link.inner_text() for link in links] == titles
        assert all(page.inner_text(a.get_attribute("href")) == a.inner_text() for a in links)


def test_a_table_sorts_by_value_both_ways_and_back(pages):
    page = pages[0]["sweep"]
    place = page.locator(".rows th").all_inner_texts().index("sd") + 1

    def sds():
        cells = page.locator(f".rows td:nth-child({place})").all_inner_texts()
        return [float(text.lstrip("*")) for text in cells]

    before = sds()
    assert before != sorted(before)
    for expected in (sorted(before), sorted(before, reverse=True), before):
        page.click(f".rows th:nth-child({place}) button")
        assert sds() == expected


@pytest.mark.parametrize(
    ("media", "width"), [("screen", PHONE), ("screen", DESKTOP), ("print", PAPER)]
)
def test_nothing_is_wider_than_the_page(pages, media, width):
    """On a screen a table may scroll within its own box. Paper cannot."""
    for name, page in pages[0].items():
        page.set_viewport_size({"width": width, "height": 700})
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        assert page.locator(".badge").first.bounding_box()["y"] + page.evaluate("scrollY") < 700
        page.emulate_media(media="screen")
