"""Replies to comments and the risk table: checked before any fit, and set in every format."""

import html
import re

import docx
import pypdf
import pytest
from chapters import read, write, write_catch_stock
from commands import crablib_command

import crablib

REPLIES = """\
comments:
  - body: Example panel
    meeting: 2002-05
    text: Show the *catch* by year, and $5 <b>prices</b>.
    reply: |
      See @tbl-status-and-catch and @fig-removals.

      The OFL is [[ofl unit=t]].
    state: answered
  - {body: Example board, meeting: 3 October 2002, text: Survey the bank.}
  - {body: Example panel, meeting: May 2002, text: Try Tier 4., reply: Under way.}
"""
RISK = """\
category,level,reason
Fishery-informed,1,Steady.
ecosystem,Level 3,A *warm* year.
Population dynamics,increased,"The ABC is [[abc unit=t]], as in @tbl-status-and-catch."
Assessment,normal,
"""


def stock_with(folder, replies=REPLIES, risk=RISK):
    path = write_catch_stock(folder, "bank", (10, 20, 30), [[2000, 2002]], year_style="calendar")
    write(folder / "data/bank/prose/replies.yaml", replies)
    write(folder / "data/bank/risk.csv", risk)
    return path


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    path = stock_with(folder)
    write(folder / "data/bank/prose/comments.md", "Three requests were made.")
    write(folder / "data/bank/adopted.csv", "year,ofl_t,footnote\n2002,21.50,Set late.\n")
    ended = crablib_command("chapter", path, "--out", folder / "results", "--format", "pdf", "--format", "docx")
    assert ended.status == 0, ended.printed
    return folder / "results/bank"


def text_of(path):
    if path.suffix == ".pdf":
        text = " ".join(page.extract_text() for page in pypdf.PdfReader(path).pages)
    else:
        markup = docx.Document(path).element.xml if path.suffix == ".docx" else read(path)
        markup = re.sub(r"<w:instrText.*?</w:instrText>|(?<=>)\n\s*(?=<)", "", markup)
        text = html.unescape(re.sub(r"<[^>]+>", "", markup))
    return re.sub(r"\s+", "", text)


@pytest.mark.parametrize("file", ["chapter.html", "chapter.pdf", "chapter.docx"])
def test_replies_and_risks_reach_every_format_with_their_numbers_and_references(results, file):
    text = text_of(results / file)
    in_order = [
        *("Three requests were made.", "Example panel, May 2002", "Show the catch by year, and $5 <b>prices</b>."),
        *("Reply. See Tables 1", "and Figure 1.", "The OFL is 22.0 t.", "Try Tier 4.", "Reply (still open). Under way"),
        *("Example board, 3 October 2002", "Open, with no reply yet."),
        *("Assessment-related", "Level 1: normal", "Level 2: increased", "The ABC is 16.5 t, as in Tables 1"),
        *("Level 3: extreme", "A warm year.", "Fishery-informed"),
    ]
    position = 0
    for words in in_order:
        assert (position := text.find(words.replace(" ", ""), position)) >= 0, words
    assert "21.50" in text and "Setlate." in text


def test_a_new_value_is_both_shaded_and_bold(results):
    assert "><strong>22.0</strong></mark>" in read(results / "chapter.html")
    tables = docx.Document(results / "chapter.docx").tables
    cell = next(cell for table in tables for row in table.rows for cell in row.cells if cell.text == "22.0")
    assert "D9D9D9" in cell._tc.xml and re.search(r"<w:b/>|Strong", cell._tc.xml)


def test_comments_are_a_frame(tmp_path):
    comments = crablib.load(stock_with(tmp_path)).comments
    assert comments["state"].tolist() == ["answered", "open", "open"]
    assert comments["meeting"].tolist() == ["May 2002", "3 October 2002", "May 2002"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2002-05", "2002-13", r"replies.yaml, line 3.*its date"),
        ("state: answered", "state: done", r"replies.yaml, line 9"),
        ("bank.}", "bank., state: answered}", r"replies.yaml, line 10.*needs a reply"),
        ("body: Example board, ", "", r"replies.yaml, line 10.*body"),
        ("[[ofl unit=t]]", "[[offal]]", r"replies.yaml, line 5.*offal"),
        ("@fig-removals", "@fig-nothing", r"replies.yaml, line 5.*fig-nothing"),
        ("Level 3", "4", r'risk.csv, line 3, column "level".*3 \(extreme\)'),
        ("Level 3", "1 extreme", r"risk.csv, line 3"),
        ("Level 3", "", r"risk.csv, line 3.*empty"),
        ("ecosystem,", "weather,", r"risk.csv, line 3.*weather"),
        ("ecosystem,", "Stock assessment,", r"risk.csv, line 5.*already"),
        ("Assessment,normal,\n", "", r"risk.csv.*no row for assessment"),
        ("[[abc unit=t]]", "[[abd]]", r"risk.csv, line 4.*abd"),
        ("as in @tbl-status-and-catch", "@tbl-nothing", r"risk.csv, line 4.*tbl-nothing"),
        ("Steady.", "![Map](map.png)", r"risk.csv, line 2.*image"),
    ],
)
def test_bad_records_are_refused_with_their_file_and_line(tmp_path, old, new, message):
    path = stock_with(tmp_path, REPLIES.replace(old, new), RISK.replace(old, new))
    ended = crablib_command("chapter", path, "--out", tmp_path / "results")
    assert ended.status == 2 and re.search(message, ended.printed, re.DOTALL), ended.printed
    assert not (tmp_path / "results/bank").exists()


def test_a_risk_table_in_the_authors_own_words_still_prints(tmp_path):
    stock = crablib.load(stock_with(tmp_path, risk="category,concern,reason\nweather,some,Ice.\nbycatch,low,\n"))
    assert stock.fit().tables.risk().frame.to_numpy().tolist() == [["Weather", "Some", "Ice."], ["Bycatch", "Low", ""]]
