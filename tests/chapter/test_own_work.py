"""An author's own charts, tables and notebooks reach the chapter, which rests on one reading of the inputs."""

import html
import json
import re

import nbformat
import pytest
from chapters import charts_of, contents, read, without_code, write, write_catch_stock, write_short_notebooks
from chapters import crablib as command

import crablib

OWN = """
import altair as alt, pandas as pd
frame = pd.DataFrame({"decade": [1990, 2000], "mean <b>": [12.5, 20.25]})
section.say("The numbers follow (@tbl-later).")
fig = section.figure(alt.Chart(frame).mark_bar().encode(x="decade:O", y="mean <b>:Q"), caption="Mine, at $5.")
table = section.table(frame.set_index("decade"), caption="By decade.", label="later")
section.say(f"See {fig} and {table}.")
section.figure(section.assessment.plot.catch())
"""
# The params file changes while the chapter is being written.
MEDDLING = """
from pathlib import Path
path = Path(stock)
path.write_text(path.read_text().replace("0.25", "0.5"))
"""


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<script.*?</script>|<[^>]*>", "", without_code(page), flags=re.S)).split())


def write_appendix(folder, *sources):
    code = nbformat.v4.new_code_cell
    cells = [nbformat.v4.new_markdown_cell("# Tagging study"), code('stock = ""', metadata={"tags": ["parameters"]})]
    write(
        folder / "notebooks/tagging.ipynb",
        nbformat.writes(nbformat.v4.new_notebook(cells=[*cells, *map(code, sources)])),
    )


@pytest.fixture
def folder(tmp_path):
    write_catch_stock(tmp_path, "mine", [90, 110], [[2000, 2001]], appendices=["notebooks/tagging.ipynb"])
    write_short_notebooks(tmp_path, summary=MEDDLING, abc='section.say("The ABC is [[abc]].")', projections=OWN)
    return tmp_path


def test_own_figures_tables_and_appendices_are_numbered_and_cited(folder):
    write_appendix(
        folder,
        'import altair as alt, crablib, pandas as pd\nprint("Appendix ABC", crablib.load(stock).fit().abc)',
        'alt.Chart(pd.DataFrame({"x": range(6000)}), title="Bare").mark_tick().encode(x="x")',
        'pd.DataFrame({"tag": range(1000, 1100)})',
    )

    done = command(folder, "chapter", "mine")

    assert done.returncode == 0, done.stderr
    page = read(folder / "results/mine/chapter.html")
    text = text_of(page)
    assert "The numbers follow (Table 1)." in text and "See Figure 1 and Table 1." in text
    assert "Figure 1. Mine, at $5." in text and "Table 1. By decade." in text and "mean <b>" in text
    assert "Figure 2. Catch and bycatch by fleet" in text and "Reference(" not in text
    assert re.search(r"Appendix A\W+Tagging study.*Figure 3\. Bare.*Table 2\..*1050", text)
    assert len(charts_of(page)) == 3 and "20.25" in read(folder / "results/mine/tables/later.csv")
    # (90 + 110) / 2 + 2 t of dead bycatch, less the 25% that the file said when the run began.
    assert "The ABC is 76.5 t" in text and "Appendix ABC 76.5" in text


def test_a_failing_cell_is_named_and_earlier_results_stay(folder):
    write_appendix(folder, "x = 1", "x / 0")
    write(folder / "results/mine/chapter.html", "earlier")
    before = contents(folder / "results/mine")

    done = command(folder, "chapter", "mine")

    assert done.returncode == 1 and "tagging.ipynb, cell 4, which begins `x / 0`: ZeroDivisionError" in done.stderr
    assert contents(folder / "results/mine") == before


def test_a_missing_appendix_is_refused_before_the_fit(folder):
    for name in ("check", "chapter"):
        done = command(folder, name, "mine")
        assert done.returncode == 2 and "notebooks/tagging.ipynb" in done.stderr and "fitting" not in done.stderr


def test_a_chapter_of_a_stock_changed_in_memory_says_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stock = crablib.load(write_catch_stock(tmp_path, "mine", [90, 110], [[2000, 2001]]))

    path = crablib.chapter(stock.change(catch=stock.catch.replace({"catch_t": {110: 310}})))

    text = text_of(read(path))
    assert "the catch table was changed in memory" in text and "(OFL) is 202 t" in text
    assert "crablib chapter" not in text and json.loads(read(path.with_name("summary.json")))["ofl"] == 202
