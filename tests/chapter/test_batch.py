"""`crablib chapter --all`, here and on a cluster, and the overview."""

import json
import shutil
from pathlib import Path

import pytest
from chapters import charts_of, crablib, read, without_code, write, write_catch_stock, write_short_notebooks

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def report(once):
    """A stand-in, a Tier 5 stock, a model that is not primary, bad input, and a stock whose notebook fails."""

    def prepare(folder):
        write_catch_stock(folder, "plain", [1000, 2000, 3000], [[2000, 2002]], assessment_year=2003)
        write(
            folder / "data/plain/adopted.csv", "year,tier,ofl_thousand_t,abc_thousand_t\n2002,5,9,8\n2003,5,2.5,1.5\n"
        )
        write_catch_stock(folder, "trial #1", [10, 20], [[2000, 2001]], primary=False, data="plain")
        write_catch_stock(folder, "negative", [10, -20], [[2000, 2001]])
        write_catch_stock(folder, "unlucky", [10, 20], [[2000, 2001]])
        write(folder / "results/unlucky/summary.json", '{"ofl": 98765}')
        shutil.copytree(ROOT / "data/pirkc", folder / "data/pirkc")
        shutil.copy(ROOT / "params/pirkc.yaml", folder / "params")
        write_short_notebooks(folder, abc="assert 'unlucky' not in stock[-20:]")

    return once("report", prepare, "--all")


def test_failures_stop_no_other_chapter_and_show_in_the_exit_status(report):
    printed = read(report / "printed.txt")
    assert printed.endswith("exit status 1")
    assert "negative failed" in printed and "unlucky failed" in printed
    assert {path.parent.name for path in report.glob("results/*/chapter.html")} == {"plain", "trial #1", "pirkc"}
    assert read(report / "results/unlucky/summary.json") == '{"ofl": 98765}'


def test_the_overview_marks_stand_ins_and_shows_no_old_numbers(report):
    page = read(report / "results/index.html")
    assert "98765" not in without_code(page).replace(",", "")
    assert "red king crab (stand-in),Computed by a stand-in model" in json.dumps(charts_of(page))


def test_the_overview_in_a_browser(report, open_page):
    page = open_page(report / "results/index.html", width=375)
    rows = [row.locator("th, td").all_inner_texts() for row in page.locator(".stocks tbody tr").all()]
    names = ["negative failed", "Plain", "Pribilof Islands red king crab stand-in", "Unlucky failed"]
    assert [cells[0] for cells in rows] == names
    assert rows[1][1:] == ["2003", "2003/04", "5", "5", "–", "–", "2,002", "2,500", "1,502", "1,500", "25%", "40%"]
    assert page.locator(".chart .role-mark.mark-symbol path").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.get_by_role("link", name="Trial #1").click()
    assert page.locator("h1").inner_text() == "Trial #1"


def test_a_cluster_gives_the_same_results(report, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None, "worker_dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp://", processes=False, **options) as cluster:
        address = cluster.scheduler_address
        run = crablib(report, "chapter", "plain", "negative", "--out", tmp_path, "--scheduler", address)
    assert run.returncode == 2, run.stderr
    here, there = (json.loads(read(out / "plain/summary.json")) for out in (report / "results", tmp_path))
    assert there == here
    assert "The OFL is 2,002 t" in read(tmp_path / "plain/chapter.html")


def test_absent_files_are_skipped_and_a_later_assessment_leads_its_stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("CRABLIB_DATA_DIR", str(tmp_path / "empty"))
    catches, years = [1000, 2000], [[2000, 2001]]
    write_catch_stock(tmp_path, "old", catches, years, title="Red", assessment_year=2002, stand_in="It is thin.")
    write_catch_stock(tmp_path, "new", catches, years, title="Red", assessment_year=2005)
    write_catch_stock(tmp_path, "unlike", [7770, 7770], years, stand_in="It is of large crab.", comparable=False)
    write(tmp_path / "data/unlike/adopted.csv", "year,tier,ofl_t,abc_t\n2002,3a,41000,31000\n")
    write(tmp_path / "params/far.yaml", "title: Far\ngmacs: {download: snow-2025}\n")
    write_short_notebooks(tmp_path)

    run = crablib(tmp_path, "chapter", "--all")
    table, others = without_code(read(tmp_path / "results/index.html")).split("Other chapters")

    assert run.returncode == 0 and "crablib get snow-2025" in run.stderr and "crablib get snow-2025" in others
    assert "new/chapter.html" in table and "old/chapter.html" not in table and "old/chapter.html" in others
    assert "41,000" in table and "7,772" not in table
    title_block = without_code(read(tmp_path / "results/unlike/chapter.html")).partition("</header>")[0]
    assert "41,000 t" in title_block and "7,772" not in title_block
    assert crablib(tmp_path, "chapter", "far", "new").returncode == 2
