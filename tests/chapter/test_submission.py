"""A submission of a made-up Tier 5 stock, read back from its HTML, PDF and Word files."""

import io
import re
import shutil
import zipfile
from collections import Counter
from html import unescape

import docx
import pypdf
import pytest
from chapters import contents, crablib, read, without_code, write, write_catch_stock
from PIL import Image

from crablib._publish.document.finished import Finished, Front
from crablib._publish.document.word import write_word
from crablib._publish.document.word_maths import office_math
from crablib._schema import document as doc

TYPED = r"Crab fetched $5-$7 a pound; #set <b> and C:\data stay as typed."
SECRET = "7654"
PROSE = {
    "introduction.md": f"""{TYPED}

See @fig-map, @tbl-prices, @eq-mean and @sec-wide [@otto90].^[A note on CO~2~.]
The ABC is [[abc unit=kg]], and the price [[tbl-prices row=2001 column=Price]]
or [[tbl-prices row=2002 column=Price]].

![The grounds.](map.svg){{#fig-map fig-alt="A teal box"}}

![A photograph.](photo.jpg)

![Prices paid.](prices.csv)

$$\\bar{{C}} = \\frac{{1}}{{n}} \\sum_{{t=1}}^n C_t$$ {{#eq-mean}}
""",
    "map.svg": """<svg xmlns="http://www.w3.org/2000/svg" width="90" height="40" onload="window.attacked=1">
<script>window.attacked=1</script><image href="photo.jpg"/><rect width="90" height="40" fill="teal"/></svg>""",
    "prices.csv": f"Year,Price,confidential\n2001,4.50,\n2002,{SECRET},yes\n",
    "wide.md": "# Wide\n\n![Many columns.](wide.csv)",
    "wide.csv": "Row," + ",".join(f"c{n}" for n in range(13)) + "\nfirst," + ",".join(["123456.7"] * 13),
    "long.csv": "Row,Value\n" + "\n".join(f"{n},{n}" for n in range(60)),
    "data.md": "![Many rows.](long.csv)",
    "works.bib": "@article{otto90, author={Otto, Ann}, title={On crab}, journal={Fish}, year=1990}",
    "outline.yaml": "authors: [{name: A. Tester, affiliation: Nowhere}]\ndisclaimer: Made up.\nappendices: [wide.md]",
    **dict.fromkeys(("changes.md", "comments.md", "buffer.md", "data_gaps.md"), "There is nothing to report."),
}


def prepare(folder):
    write_catch_stock(folder, "small", [10, 20, 30, f"{SECRET}*", 40], [[2000, 2002]])
    for name, text in PROSE.items():
        write(folder / "data/small/prose" / name, text)
    Image.new("RGB", (60, 30), "orange").save(folder / "data/small/prose/photo.jpg")
    write(folder / "data/small/stray.csv", "a,b\n1,2\n")


@pytest.fixture(scope="module")
def folder(once):
    folder = once("submission", prepare, "small", "--submission", "--format", "pdf", "--format", "docx")
    assert read(folder / "printed.txt").endswith("exit status 0"), read(folder / "printed.txt")
    return folder


@pytest.fixture(scope="module")
def results(folder):
    return folder / "results/small"


@pytest.fixture(scope="module")
def pdf(results):
    return pypdf.PdfReader(results / "chapter.pdf")


@pytest.fixture(scope="module")
def word(results):
    return docx.Document(results / "chapter.docx")


@pytest.fixture(scope="module")
def texts(results, pdf, word):
    page = re.sub(r"<script.*?</script>", "", without_code(read(results / "chapter.html")), flags=re.DOTALL)
    paragraphs = ("".join(p.xpath(".//w:t/text()")) for p in word.element.xpath("//w:p"))
    found = {
        "html": unescape(re.sub("<[^>]*>", "", re.sub("</(p|td|h.|li|figcaption)>", " ", page))),
        "pdf": " ".join(page.extract_text() for page in pdf.pages),
        "docx": " ".join(paragraphs),
    }
    return {name: " ".join(text.split()) for name, text in found.items()}


def tags_of(node):
    """Every element of a PDF's structure tree."""
    node = node.get_object()
    if isinstance(node, list):
        return [tag for child in node for tag in tags_of(child)]
    return [node, *tags_of(node.get("/K", pypdf.generic.ArrayObject()))] if isinstance(node, dict) else []


@pytest.mark.parametrize("form", ["html", "pdf", "docx"])
def test_each_format_has_the_authors_words_and_no_tool_talk(texts, form):
    text = texts[form]
    assert TYPED.replace(" ", "") in text.replace(" ", "")  # a PDF's lines may break within it
    # Mean catch is 20 t retained and 2 t of dead bycatch, less a buffer of 25%.
    assert "The ABC is 16,500 kg, and the price 4.50 or confidential." in text
    assert all(
        words in text for words in ("A. Tester", "Made up.", "Otto, A. 1990. On crab. Fish.", "Appendix A. Wide")
    )
    assert re.search(r"See Figure \d+ ?, Table \d+ ?, Equation 1 and Appendix A \( ?Otto 1990 ?\)", text)
    assert not re.search(rf"crablib |--set|\.csv|\.yaml|supplied no|slider|Draft|\[\[|@|{SECRET}|7,654", text)


def test_every_exhibit_is_numbered_alike_and_cited(texts, results):
    page = without_code(read(results / "chapter.html"))
    for kind in ("Figure", "Table"):
        numbers = re.findall(rf"<figcaption><b>{kind} (\d+)\.</b> ([A-Za-z]+)", page)
        assert len(numbers) > 3
        assert all(f"{kind} {n}. {first}" in texts[form] for n, first in numbers for form in ("pdf", "docx"))
        body, link = page.partition("<main>")[2], rf'<a href="#{kind.lower()}-(\d+)">[^<]*</a>'
        spans = re.findall(rf"{link}(?:–{link})?", body)
        cited = {n for first, last in spans for n in range(int(first), int(last or first) + 1)}
        assert cited == set(range(1, len(numbers) + 1))


def test_no_sliders_are_computed(results):
    assert '"kind": "sliders"' not in read(results / "notebooks/abc.ipynb")
    assert '"kind": "text"' in read(results / "notebooks/abc.ipynb")


def test_the_pdf_is_tagged_letter_paper_with_bookmarks(pdf, results):
    root, page = pdf.trailer["/Root"], read(results / "chapter.html")
    assert b"<pdfuaid:part>1</pdfuaid:part>" in root["/Metadata"].get_data() and root["/Lang"] == "en"
    sizes = Counter((float(page.mediabox.width), float(page.mediabox.height)) for page in pdf.pages)
    assert set(sizes) == {(612, 792), (792, 612)} and "Many columns" in pdf.pages[-1].extract_text()
    assert {"Executive Summary", "E. Analytic Approach"} <= {mark.title for mark in pdf.outline if "/Title" in mark}
    assert re.search(r"C\. Introduction[ .]+\d+", pdf.pages[1].extract_text())
    long = re.search(r"<b>Table (\d+)\.</b> Many rows", page)[1]
    assert sum(f"Table {long}, continued" in " ".join(each.extract_text().split()) for each in pdf.pages) in (1, 2)
    tags = tags_of(root["/StructTreeRoot"])
    alts = [tag["/Alt"] for tag in tags if tag.get("/S") == "/Figure"]
    assert len(alts) == page.count('<figure class="plot"') and "A teal box" in alts
    assert any("Horizontal axis: Year, with values from 2000 to 2004" in alt for alt in alts)
    counts = Counter(tag.get("/S") for tag in tags)
    assert counts["/Table"] == page.count('<figure class="table') and counts["/TH"] and counts["/Formula"]


def test_word_has_its_own_headings_tables_captions_and_equations(word, results):
    page, body = read(results / "chapter.html"), word.element
    styles = {paragraph.text: paragraph.style.name for paragraph in word.paragraphs}
    assert (styles["D. Data"], styles["D.2.a Catch and bycatch"]) == ("Heading 1", "Heading 3")
    assert len(word.tables) == len(body.xpath("//w:tblHeader")) == page.count('<figure class="table')
    assert [["Year", "Price"], ["2001", "4.50"], ["2002", "confidential"]] in [
        [[cell.text for cell in row.cells] for row in table.rows] for table in word.tables
    ]
    fields = body.xpath("//w:instrText/text()")
    assert sum(field.startswith("SEQ Figure") for field in fields) == len(body.xpath("//wp:docPr[@descr]")) > 3
    references = {field.split()[1] for field in fields if field.startswith("REF")}
    assert references and references <= set(body.xpath("//w:bookmarkStart/@w:name"))
    assert body.xpath("//m:oMath[m:acc][m:f/m:den//m:t='n'][m:nary/m:e//m:t='C']")
    assert b"A note on CO" in zipfile.ZipFile(results / "chapter.docx").read("word/footnotes.xml")


def test_a_heading_turns_with_the_wide_table_below_it():
    cells = (doc.words("123456.7"),) * 14
    blocks = (doc.Heading(2, doc.words("Wide"), anchor="wide"), doc.Table(cells, (cells,), (False,) * 14))
    word = docx.Document(io.BytesIO(write_word(Finished(Front("Crab"), blocks), {})))
    (heading,) = [paragraph for paragraph in word.paragraphs if paragraph.style.name == "Heading 1"]
    assert heading._p.xpath("following::w:sectPr[1]/w:pgSz/@w:orient") == ["landscape"]


def test_a_power_belongs_to_its_brackets_and_a_sum_ends_at_a_gap():
    maths = office_math(r"a = \sum_l (o - p)^2 \qquad b \sim c", True)
    summed = maths.find("{*}nary/{*}e")
    assert "".join(summed.find("{*}sSup/{*}e/{*}d").itertext()) == "o−p"
    assert "".join(summed.itertext()) == "o−p2" and "".join(maths.itertext()).endswith("\u2003\u2003b∼c")


def test_figures_are_saved_without_scripts_or_secrets(results):
    saved = contents(results / "figures")
    stems = {name.rpartition(".")[0] for name in saved}
    assert len(stems) == read(results / "chapter.html").count('<figure class="plot"')
    assert set(saved) == {
        f"{stem}.{form}" for stem in stems for form in ("png", "svg") if form == "png" or "photo" not in stem
    }
    assert all(Image.open(results / "figures" / f"{stem}.png").format == "PNG" for stem in stems)
    drawing = next(content for name, content in saved.items() if name.endswith("map.svg"))
    assert b"teal" in drawing and b"attacked" not in drawing and b"photo" not in drawing
    written = {name: text for name, text in contents(results).items() if name.endswith((".svg", ".csv", ".md"))}
    assert [name for name, text in written.items() if re.search(rb"(?<![\w.])7,?654(?!\w)", text)] == []


def test_the_checklist_has_what_readers_do_not(results):
    checklist = read(results / "checklist.md")
    assert "- [x] prose/comments.md" in checklist and "stray.csv" in checklist and "no meeting" in checklist
    assert "has no alternative text" in checklist and "`fig-map`" in checklist and "--submission" in checklist


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("comments.md", " ", "- [ ] prose/comments.md"),
        ("data_gaps.md", "\nSee @fig-missing.", 'prose/data_gaps.md, line 2: found "fig-missing"'),
        ("data_gaps.md", "[[ofl model=99.0]]", 'line 1: found "[[ofl model=99.0]]", but the chapter has no model'),
    ],
)
def test_a_fault_stops_it_before_the_fit_and_changes_nothing(folder, tmp_path, name, text, message):
    copy = shutil.copytree(folder, tmp_path / "copy")
    write(copy / "data/small/prose" / name, text)
    run = crablib(copy, "chapter", "small", "--submission", "--format", "pdf")
    assert run.returncode == 2 and message in run.stderr and "fitting" not in run.stderr
    assert contents(copy / "results") == contents(folder / "results")


def test_axe_finds_nothing_serious(results, marked_chapter, open_page):
    from axe_playwright_python.sync_playwright import Axe

    draft = marked_chapter(7391.7, 9113.3, 8247.9)  # with sliders
    for path, width in ((results, 375), (draft, 1280)):
        page = open_page(path / "chapter.html", width)
        # The marks of a chart are within an image that has its own text, and are too many to check one by one.
        report = (
            Axe().run(page, context={"exclude": [[".chart > *"]]}, options={"resultTypes": ["violations"]}).response
        )
        assert len(report["passes"]) > 20 and page.evaluate("window.attacked") is None
        serious = [found for found in report["violations"] if found["impact"] in ("serious", "critical")]
        assert [(found["id"], found["nodes"][0]["html"][:200]) for found in serious] == []
