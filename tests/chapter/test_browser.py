"""The chapter in Chromium with the network off, and the sliders in a real JupyterLab."""

import json

import pytest
from chapters import read, running_in_jupyterlab, tonnes

import crablib


def row(page, name):
    """A row of the table beside the sliders: recommended, then explored."""
    return page.locator(f'table[aria-live] tr:has(> th:text-is("{name}")) td')


def test_every_chart_draws_and_the_sliders_explore(norton_sound, open_page):
    from playwright.sync_api import expect

    page, summary = open_page(norton_sound / "chapter.html"), json.loads(read(norton_sound / "summary.json"))
    drawn = page.locator(".chart").evaluate_all(
        "charts => charts.map(chart => [chart.ariaLabel, chart.querySelectorAll('.role-mark > *').length])"
    )
    assert len(drawn) > 20
    assert [alt for alt, marks in drawn if not marks or len(alt) < 15] == []

    ofl, lines = row(page, "OFL"), page.locator(".sliders .mark-line path")
    recommended, shapes = ofl.first.inner_text(), lines.evaluate_all("paths => paths.map(p => p.getAttribute('d'))")
    assert tonnes(recommended) == round(summary["ofl"])
    expect(ofl).to_have_text([recommended, recommended])

    page.get_by_label("Natural mortality (per year)").fill("0.26")
    page.get_by_label("Maturity size (mm)").fill("103.5")
    page.get_by_label("ABC buffer", exact=False).and_(page.locator("input")).fill("0")
    line = page.locator(".sliders code")
    expect(line).to_have_text("--set natural_mortality=0.26 --set maturity_size=103.5 --set abc_buffer=0")
    expected = crablib.load("nsrkc", natural_mortality=0.26, maturity_size=103.5).fit().ofl
    assert [tonnes(text) for text in ofl.all_inner_texts()] == [round(summary["ofl"]), round(expected)]
    assert tonnes(row(page, "ABC").last.inner_text()) == round(expected)
    # The OFL is near the median of its distribution, and off it only by the control rule's bends.
    assert 47 <= float(row(page, "Chance of overfishing at the ABC").last.inner_text().rstrip("%")) <= 53
    assert lines.evaluate_all("paths => paths.map(p => p.getAttribute('d'))") != shapes

    page.get_by_role("button", name="Reset").click()
    expect(ofl).to_have_text([recommended, recommended])
    assert page.get_by_label("Maturity size (mm)").input_value() == "93.5"

    page.set_viewport_size({"width": 673, "height": 900})  # A4 within its margins
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 673


def test_nothing_is_cut_off_on_a_phone(norton_sound, open_page):
    page = open_page(norton_sound / "chapter.html", width=375)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.locator(".chart svg").count() == page.locator(".chart").count()
    assert all(slider.bounding_box()["width"] > 250 for slider in page.locator(".sliders input").all())


@pytest.fixture
def lab(browser, norton_sound, tmp_path):
    with running_in_jupyterlab(browser, tmp_path, "nsrkc") as page:
        yield page.locator(".crablib-sliders").last  # all three together


def test_the_m_slider_in_jupyterlab_gives_what_the_command_line_does(lab):
    from playwright.sync_api import expect

    ofl = row(lab, "OFL")
    recommended = ofl.first.inner_text()

    handle = lab.locator(".widget-slider", has_text="Natural mortality").get_by_role("slider")
    for _ in range(4):
        handle.press("ArrowRight")
    expect(lab.get_by_label("Explored settings")).to_have_value("--set natural_mortality=0.22")
    expected = crablib.load("nsrkc", natural_mortality=0.22).fit().ofl
    assert [tonnes(text) for text in ofl.all_inner_texts()] == [tonnes(recommended), round(expected)]
    assert lab.locator(".crablib-results .mark-line path").count() == 4

    lab.get_by_role("button", name="Reset").click()
    expect(ofl).to_have_text([recommended, recommended])
