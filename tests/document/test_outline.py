"""The outline, references and citations, on made-up notebooks that need no kernel."""

import re
from html import unescape

import pytest
from chapters import write

from crablib import InputError
from crablib._inputs.prose import read_prose
from crablib._markup.html import HtmlWriter
from crablib._publish.document.alt_text import describe
from crablib._publish.document.assemble import assemble
from crablib._publish.document.checklist import Checklist
from crablib._publish.document.finished import Front
from crablib._publish.document.kinds import KINDS

CHART = {
    "mark": "line",
    "data": {"values": [{"year": 2001, "t": 5}, {"year": 2002, "t": 9}, {"year": 2003, "t": 7}]},
    "encoding": {
        "x": {"field": "year", "type": "quantitative", "title": "Year"},
        "y": {"field": "t", "type": "quantitative", "title": "Catch (t)"},
    },
}


def cell(source, *tags):
    return {"cell_type": "markdown", "source": source, "metadata": {"tags": tags}}


def shown(kind, name="", data=None, **about):
    output = {"data": data or {}, "metadata": {"crablib": {"kind": kind, "name": name, **about}}}
    return {"cell_type": "code", "metadata": {}, "outputs": [output]}


def figure(name):
    return shown("figure", name, {"application/vnd.vegalite.v5+json": CHART}, caption=f"Of {name}.", alt="")


def table(name):
    return shown("table", name, caption=f"Of {name}.", csv="", header=["Year"], rows=[["2001"]], text_columns=[True])


CELLS = [
    cell("## Executive Summary\n\nThe OFL is low (@fig-catch). It fell. @tbl-index has more."),
    table("status"),
    cell("## C. Introduction"),
    shown("text", "introduction", markdown="Not written.", top_heading=4),
    cell("## D. Data\n\n### D.2 Catch"),
    figure("catch"),
    cell("### D.4 Indices"),
    table("index"),
    table("index"),
    cell("How tags are read.", "explains-next"),
    shown("absent", "tags", markdown="There are no tags."),
    cell("### D.5 Checks"),
    shown("note", markdown="Run `crablib check`."),
]
TOOL_TALK = [
    cell("## F. Advice\n\n> **A better fit exists. Copy better_fit.yaml to adopt it.**\n\n- Try `--set tier=5`."),
    shown(
        "table",
        "readings",
        caption="Mean OFL. By reading.",
        csv="-",
        note="It is rounded. To adopt it, list it in the params file.",
        header=["Reading", "Setting", "OFL"],
        rows=[["Own M", "model.f_by_class=class_m", "480"]],
        text_columns=[True] * 3,
    ),
]


@pytest.fixture
def build(tmp_path):
    """Gives the document's lines as plain text."""

    def build(outline="", introduction="Mine.", cells=CELLS, checklist=None, **files):
        for name, text in {"outline_yaml": outline, "introduction_md": introduction, **files}.items():
            write(tmp_path / "prose" / ".".join(name.rsplit("_", 1)), text)
        prose = read_prose(tmp_path, "stock", {}, [])
        notebooks = {"all": {"cells": cells}}
        document = assemble(Front("Crab"), notebooks, (), prose, KINDS["final"], lambda *_: "", checklist)
        page = re.sub("<table>.*?</table>", "", HtmlWriter().page(document.blocks))
        return [line for line in unescape(re.sub("<[^>]*>", "", page)).split("\n") if line]

    return build


def test_without_an_outline_the_notebooks_are_the_document(build):
    assert build() == [
        *("Executive Summary", "The OFL is low (Figure 1). It fell. Tables 2–3 have more.", "Table 1. Of status."),
        *("C. Introduction", "Mine.", "D. Data", "D.2 Catch", "Figure 1. Of catch."),
        *("D.4 Indices", "Table 2. Of index.", "Table 3. Of index.", "There are no tags."),
        *("D.5 Checks", "Run crablib check."),
    ]


def test_a_submission_cites_every_exhibit_spells_out_and_moves_notes(build):
    checklist = Checklist()
    lines = build(introduction="The MMB is mine.", checklist=checklist)
    assert lines[1] == "The overfishing limit (OFL) is low (Figure 1). It fell. Tables 2–3 have more. See Table 1."
    assert lines[4] == "The MMB is mine." and lines[-1] == "There are no tags."
    assert "### D.5 Checks\n\nRun `crablib check`." in checklist.markdown("crab")
    assert "uses MMB before it is spelt out" in checklist.markdown("crab")


def one_cell(*cells):
    return {"cell_type": "code", "metadata": {}, "outputs": [each["outputs"][0] for each in cells]}


def said(text, name="", kind="text"):
    return shown(kind, name, markdown=text)


def test_a_sentence_comes_before_the_exhibits_that_it_cites(build):
    first = one_cell(said("It fell."), figure("catch"), said("@fig-catch shows how."), table("a"), said("See @tbl-a."))
    second = one_cell(table("b"), table("b"), said("@tbl-b gives more, and the limit in @tbl-b has none."))
    third = one_cell(figure("other"), said("As @fig-catch showed."))
    assert build(cells=[first, second, third]) == [
        *("It fell. Figure 1 shows how. See Table 1.", "Figure 1. Of catch.", "Table 1. Of a."),
        *("Tables 2–3 give more, and the limit in Tables 2–3 has none.", "Table 2. Of b.", "Table 3. Of b."),
        *("Figure 2. Of other.", "As Figure 1 showed."),
    ]


def test_an_included_notebook_does_not_explain_a_step_that_does_not_apply(build):
    steps = [said("Not done.", "explains-next"), shown("code"), said("", kind="absent")]
    steps += [said("Done.", "explains-next"), shown("code"), said("It gives 3.")]
    assert build(cells=[one_cell(*steps)]) == ["Done.", "It gives 3."]


def test_unmarked_tool_talk_is_kept_from_readers_too(build):
    checklist = Checklist()
    lines = build(cells=TOOL_TALK, checklist=checklist)
    assert lines == [
        "F. Advice",
        "A better fit exists.",
        "Table 1 gives mean overfishing limit (OFL).",
        "Table 1. Mean OFL. By reading.It is rounded.",
    ]
    assert all(words in checklist.markdown("") for words in ("better_fit.yaml", "--set tier=5", "f_by_class=class_m"))


def test_dropping_an_exhibit_takes_the_stock_references_with_it(build):
    lines = build("drop: [fig-catch, sec-indices, fig-tags]")
    assert lines[1] == "The OFL is low. It fell."
    assert not any("Catch" in line or "index" in line for line in lines)


def test_the_author_replaces_sentences_and_captions_and_writes_beside_exhibits(build):
    outline = """
replace: {It fell: It *plunged* (@sec-catch)., The OFL is: null}
captions: {fig-catch: Landings., tbl-index 2: Second., sec-checks: Doubts}
before: {fig-catch: Look below., sec-data: On data.}
after: {tbl-index: beside.md, sec-introduction: "# Ecosystem\\n\\nWarm."}
appendices: [risk.md]
"""
    lines = build(outline, beside_md="Both tables; see @sec-risk.", risk_md="# Risk\n\nLow.")
    assert lines[1] == "It plunged (Section D.2). Tables 2–3 have more."
    assert lines[4:] == [
        *("Mine.", "Ecosystem", "Warm.", "D. Data", "On data.", "D.2 Catch", "Look below.", "Figure 1. Landings."),
        *("D.4 Indices", "Table 2. Of index.", "Table 3. Second.", "Both tables; see Appendix A."),
        *("There are no tags.", "D.5 Doubts", "Run crablib check.", "Appendix A. Risk", "Low."),
    ]


def test_sections_in_another_order_are_numbered_again(build):
    lines = build("sections: [sec-data, {heading: Z. Mine, holds: [introduction.md, sec-catch, tbl-status]}]")
    assert lines == [
        *("A. Data", "A.1 Indices", "Table 1. Of index.", "Table 2. Of index.", "There are no tags."),
        *("A.2 Checks", "Run crablib check.", "B. Mine", "Mine.", "B.1 Catch", "Figure 1. Of catch."),
        "Table 3. Of status.",
    ]


def test_exhibits_at_the_end_leave_the_summary_whole(build):
    lines = build("exhibits: end")
    assert lines[2] == "Table 1. Of status."
    assert lines[-5:] == ["Tables", "Table 2. Of index.", "Table 3. Of index.", "Figures", "Figure 1. Of catch."]


def test_citations_make_the_reference_list(build):
    bib = r"""
@article{b, author={M{\"u}ller, Jean-Luc and Ann Otto}, title={Second}, journal={Fish}, volume=3,
  pages={1--9}, year=2001}
@book{a, author={M{\"u}ller, Jean-Luc and Ann Otto}, title={First on \textit{Lithodes}},
  publisher={Sea Grant}, year=2001}
@techreport{c, author={Ames, A. and Bo, B. and Cy, C.}, title={50\% off}, institution={{ADF\&G}}, year=1999}
@misc{uncited, title={Never}}"""
    lines = build(introduction="@c saw it [see @b, p. 3; @a], as they said [-@c].", refs_bib=bib)
    assert lines[4] == (
        "Ames et al. (1999) saw it (see Müller and Otto 2001b, p. 3; Müller and Otto 2001a), as they said (1999)."
    )
    assert [line.strip() for line in lines[-4:]] == [
        "Literature",
        "Ames, A., B. Bo and C. Cy. 1999. 50% off. ADF&G.",
        "Müller, J.-L., and A. Otto. 2001a. First on Lithodes. Sea Grant.",
        "Müller, J.-L., and A. Otto. 2001b. Second. Fish 3: 1–9.",
    ]


@pytest.mark.parametrize(
    ("outline", "introduction", "message"),
    [
        ("", "\nSee @fig-cach.", r'introduction.md, line 2: found "@fig-cach".*\n.*"fig-catch"'),
        ("drop: [fig-catch]", "See @fig-catch.", "line 1.*is not in this document"),
        ("", "See @fig-tags.", "line 1.*is not in this document"),
        ("\ndrop: [sec-date]", "", "outline.yaml, line 2.*no label"),
        ("replace: {It rose: x}", "", "outline.yaml, line 1.*no standard sentence"),
        ("captions: {tbl-index: x}", "", 'Say which, from "tbl-index 1" to "tbl-index 2"'),
        ("", "|a|\n|-|\n|1|\n\n: Mine {#tbl-status}", "line 5: found the label tbl-status again"),
    ],
)
def test_what_cannot_be_looked_up_is_refused(build, outline, introduction, message):
    with pytest.raises(InputError, match=message):
        build(outline, introduction)


def test_alternative_text_gives_axes_range_and_trend():
    assert describe(CHART) == (
        "A line chart. Horizontal axis: Year, with values from 2001 to 2003. "
        "Vertical axis: Catch (t), with values from 5 to 9. "
        "The series goes from 5.00 in 2001 to 7.00 in 2003, with a peak of 9.00 in 2002."
    )
