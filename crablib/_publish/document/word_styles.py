"""A blank Word document with the chapter's page and named styles, which a co-author can change in one place."""

from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from crablib._publish.document import paper
from crablib._publish.document.word_maths import element

_SERIF, _SANS = "Times New Roman", "Arial"
_INK, _ACCENT = "1D2429", "0B4F79"
# Font, size, whether bold, colour, and the space before and after, in points.
_PARAGRAPHS = {
    "Normal": (_SERIF, 11, False, _INK, 0, 7),
    "Title": (_SANS, 22, True, _INK, 6, 8),
    "Subtitle": (_SANS, 10.5, False, _INK, 0, 14),
    "Series": (_SANS, 10, True, _ACCENT, 72, 0),
    "Heading 1": (_SANS, 14, True, _ACCENT, 20, 6),
    "Heading 2": (_SANS, 11, True, _INK, 14, 5),
    **{f"Heading {level}": (_SANS, 9.5, level == 3, _INK, 10, 4) for level in (3, 4, 5)},
    "TOC Heading": (_SANS, 14, True, _ACCENT, 14, 6),
    "toc 1": (_SERIF, 10, True, _INK, 4, 0),
    "toc 2": (_SERIF, 10, False, _INK, 0, 0),
    "toc 3": (_SERIF, 10, False, _INK, 0, 0),
    "Caption": (_SANS, 9, False, _INK, 8, 8),
    "Figure": (_SERIF, 11, False, _INK, 8, 0),
    "Table Text": (_SANS, 9, False, _INK, 1.5, 1.5),
    "Table Note": (_SANS, 8, False, _INK, 3, 8),
    "Quote": (_SERIF, 11, False, _INK, 4, 8),
    "Listing": ("Courier New", 9, False, _INK, 0, 7),
    "Bibliography": (_SERIF, 11, False, _INK, 0, 4),
    "footnote text": (_SERIF, 9, False, _INK, 0, 2),
    "Header": (_SANS, 8, False, _INK, 0, 0),
    "Footer": (_SANS, 8.5, False, _INK, 0, 0),
}


def blank_document() -> Any:
    word = docx.Document()
    page, styles = word.sections[0], word.styles
    page.page_width, page.page_height = Inches(8.5), Inches(11)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(1)
    for name, (font, size, bold, colour, before, after) in _PARAGRAPHS.items():
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=True)
        style.element.get_or_add_rPr().clear()  # the template's theme fonts would win over those named here
        style.font.name, style.font.size, style.font.bold = font, Pt(size), bold
        style.font.color.rgb = RGBColor.from_string(colour)
        layout = style.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1
    for name in ("toc 1", "toc 2", "toc 3"):
        tabs = styles[name].paragraph_format.tab_stops
        tabs.add_tab_stop(Pt(paper.UPRIGHT), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
    for name in ("toc 2", "Quote", "Bibliography"):
        styles[name].paragraph_format.left_indent = Pt(18)
    for name in ("Heading 4", "Heading 5"):
        styles[name].font.italic = True
    styles["toc 3"].paragraph_format.left_indent = Pt(36)
    styles["Bibliography"].paragraph_format.first_line_indent = Pt(-18)
    styles["Figure"].paragraph_format.keep_with_next = True
    for name in ("Figure", "Footer"):
        styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles.add_style("footnote reference", WD_STYLE_TYPE.CHARACTER, builtin=True).font.superscript = True
    styles.add_style("Hyperlink", WD_STYLE_TYPE.CHARACTER, builtin=True).font.color.rgb = RGBColor.from_string(_ACCENT)
    _add_table_style(styles)
    for setting in word.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
    return word


def _add_table_style(styles: Any) -> None:
    """Rules above and below the table, and below its bold headers."""
    rules = (element(side, val="single", sz=8, color=_INK) for side in ("w:top", "w:bottom"))
    margins = (element(side, w=int(20 * paper.PADDING), type="dxa") for side in ("w:left", "w:right"))
    below = element("w:tcPr", element("w:tcBorders", element("w:bottom", val="single", sz=4, color=_INK)))
    style = styles.add_style("Chapter Table", WD_STYLE_TYPE.TABLE).element
    style.append(element("w:tblPr", element("w:tblBorders", *rules), element("w:tblCellMar", *margins)))
    style.append(element("w:tblStylePr", element("w:rPr", element("w:b")), below, type="firstRow"))
