"""The reports, in a real browser with no network."""

import csv
import shutil

import numpy as np
import pytest

from support.experiments import Truth, record

pytest.importorskip("plotly")
playwright = pytest.importorskip("playwright.sync_api")

HOSTILE = '=1+<img src=x onerror="document.title=1">&amp;<b>b</b></script>'


@pytest.fixture
def visit():
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with playwright.sync_playwright() as driver:
        browser, trouble = driver.chromium.launch(executable_path=chromium), []
        page = browser.new_context(
            offline=True, viewport={"width": 1200, "height": 1500}
        ).new_page()
        page.on("pageerror", trouble.append)
        page.on(
            "request",
            lambda request: (
                request.url.startswith(("file:", "data:")) or trouble.append(request.url)
            ),
        )

        def open_page(path):
            page.goto(path.as_uri())
            page.wait_for_selector("#chart0 .scatterlayer .trace", state="attached")
            return page

        yield open_page
        browser.close()
    assert trouble == []


@pytest.mark.slow
def test_a_run_shows_its_fault_and_its_plots_zoom_together(powerctl, tmp_path, visit):
    late = (
        "--set",
        "power_controller.start_time=8",
        "--set",
        "plant_sim.guard.amplitude_max=0.008",
    )
    assert powerctl("simulate", "--duration", 10, "--out", ".", *late)[0] == 1
    page = visit(tmp_path / "report.html")
    assert "fault: amplitude" in page.text_content("#chart0")
    box = page.locator("#chart0 .nsewdrag").first.bounding_box()
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + 0.2 * box["width"], middle)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.4 * box["width"], middle, steps=5)
    page.mouse.up()
    page.wait_for_function("chart0._fullLayout.xaxis5.range[1] < 5")
    assert page.evaluate("chart0._fullLayout.xaxis2.range") == pytest.approx([2, 4], abs=0.5)


@pytest.mark.slow
def test_a_columns_name_stays_text_in_the_page_and_the_csv(powerctl, tmp_path, visit):
    t = np.arange(2000) / 500
    with (tmp_path / "in.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("time", HOSTILE), *zip(t, np.sin(20 * t), strict=True)])
    assert powerctl("analyze", "in.csv", "--out", ".")[0] == 0
    page = visit(tmp_path / "report.html")
    assert page.title() == page.inner_text("h1") == f"Analysis of {HOSTILE}"
    assert page.locator("#chart0 .legendtext").first.text_content() == HOSTILE
    assert page.locator("img").count() == 0
    with (tmp_path / "analysis.csv").open(newline="") as file:
        assert next(csv.reader(file))[1] == f"'{HOSTILE}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "verdict"), [("steps", "The model is good"), ("one sine", "No model")]
)
def test_identify_opens_with_its_verdict_also_when_it_refuses(
    powerctl, tmp_path, visit, kind, verdict
):
    with (tmp_path / "in.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [("time", HOSTILE, "y"), *np.transpose(record(Truth(), kind)[:3])]
        )
    powerctl("identify", "in.csv", "--input", 2, "--output", "y", "--out", ".")
    page = visit(tmp_path / "report.html")
    assert page.inner_text("h1 + .verdict").startswith(verdict)
    assert (page.title(), page.locator("img").count()) == (f"From {HOSTILE} to y", 0)
    assert "Coherence" in page.text_content("#chart0")
