"""From a marked catch to every file of a chapter."""

import json
import re

import numpy as np
import pytest
from chapters import charts_of, read, without_code

SECRETS = (7391.7, 9113.3, 8247.9)
POUNDS = 1000 / 0.45359237


def numbers_in(folder):
    found = []
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        if path.suffix == ".npz":
            found += [value for array in np.load(path).values() for value in array.ravel().tolist()]
        else:
            text = re.sub(r"\b[0-9a-f]{8,}\b|\d{4}-\d\d-\d\dT[\d:.]+", "", without_code(read(path)))
            found += re.findall(r"\d+(?:\.\d+)?(?:e[+-]\d+)?", text)
            found += [grouped.replace(",", "") for grouped in re.findall(r"\d{1,3}(?:,\d{3})+(?:\.\d+)?", text)]
    return np.array(found, dtype=float)


def test_a_marked_catch_counts_but_is_in_no_file(marked_chapter):
    folder = marked_chapter(*SECRETS)
    ofl = (20 + 30 + 40 + 50 + sum(SECRETS)) / 7 + 2
    assert json.loads(read(folder / "summary.json"))["ofl"] == pytest.approx(ofl)
    shown = numbers_in(folder)

    def is_shown(tonnes):
        forms = (tonnes, round(tonnes), tonnes * POUNDS, tonnes * POUNDS / 1e6)
        return any(np.isclose(shown, form, rtol=3e-5).any() for form in forms)

    assert is_shown(ofl) and is_shown(30)
    for secret in SECRETS:
        assert not is_shown(secret)
        assert not is_shown(secret + 2), "the year's total, less its public bycatch, would give it away"
        assert f"{secret:.0f}" not in read(folder.parents[1] / "printed.txt")


def test_nothing_shown_depends_on_which_year_had_which_marked_catch(marked_chapter):
    """If so, no arithmetic on the tables, charts or sliders can recover a year's catch."""
    one, other = marked_chapter(*SECRETS), marked_chapter(*SECRETS[1:], SECRETS[0])
    assert charts_of(read(one / "chapter.html")) == charts_of(read(other / "chapter.html"))
    for table in (one / "tables").iterdir():
        assert read(table) == read(other / "tables" / table.name)


def test_text_in_a_csv_is_no_formula(marked_chapter):
    tables = "\n".join(map(read, (marked_chapter(*SECRETS) / "tables").iterdir()))
    assert "=1+1" in tables
    assert not re.search(r'(^|,)"?=1\+1', tables, re.MULTILINE)


def test_text_does_nothing_in_a_browser(marked_chapter, open_page):
    page = open_page(marked_chapter(*SECRETS) / "chapter.html")
    assert page.evaluate("window.attacked") is None
    assert page.locator("h1").inner_text().startswith("</script><script>window.attacked=1")
    assert "1337" not in page.locator("body").inner_text()
    assert page.locator("img, a[href^=javascript]").count() == 0
    assert page.locator(".chart svg").count() == page.locator(".chart").count()

    first = page.get_by_label("First reference year")
    years = []
    for position in range(int(first.get_attribute("max")) + 1):
        first.fill(str(position))
        years.append(page.locator(".vega-bind output b").first.inner_text()[:4])
    assert years == ["2000", "2001", "2003", "2006", "2007", "2008", "2009"]
    assert "no year to average" in page.locator(".sliders .alert").inner_text()
