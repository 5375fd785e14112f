"""LaTeX into MathML that only lays out maths, and that into the few shapes from which Typst and Word set it."""

import html
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal
from xml.etree.ElementTree import Element

from crablib._schema.document import printable

_TAGS = re.compile(
    "math|menclose|mfrac|mi|mmultiscripts|mn|mo|mover|mpadded|mphantom|mprescripts|mroot|mrow|mspace|msqrt|mstyle|"
    "msub|msubsup|msup|mtable|mtd|mtext|mtr|munder|munderover"
)
_ATTRIBUTES = re.compile(
    "accent|columnalign|columnspacing|display|displaystyle|fence|form|largeop|linethickness|lspace|mathvariant|"
    "maxsize|minsize|movablelimits|notation|rowspacing|rspace|scriptlevel|separator|stretchy|width"
)
_DEEPEST = 24
_BRACKETS = {")": "(", "]": "["}
# Marks above a symbol, as the combining characters that both Typst and Word take.
_ACCENTS = {"^": "\u0302", "ˆ": "\u0302", "~": "\u0303", "˜": "\u0303", "¯": "\u0304", "―": "\u0305", "˙": "\u0307"}
_ACCENTS |= {"¨": "\u0308", "→": "\u20d7", "ˇ": "\u030c"}


def _cleaned(element: Element, depth: int = 0) -> Element:
    if depth > _DEEPEST:
        raise ValueError("too deeply nested")
    kept = {name: value for name, value in element.attrib.items() if _ATTRIBUTES.fullmatch(name)}
    clean = Element(element.tag if _TAGS.fullmatch(element.tag) else "mrow", kept)
    clean.text = printable(html.unescape(element.text or ""))
    clean.extend(_cleaned(child, depth + 1) for child in element)
    return clean


@lru_cache(maxsize=1024)
def mathml(latex: str, display: bool = False) -> Element | None:
    """None if the LaTeX cannot be read."""
    from latex2mathml.converter import convert_to_element

    latex = re.sub(r"\\(begin|end)\{aligned\}", r"\\\1{split}", latex)
    latex = re.sub(r"\\mathrm(?=\{[A-Za-z]+\})", r"\\text", latex)  # the converter leaves one letter in italics
    try:
        return _cleaned(convert_to_element(latex, display="block" if display else "inline"))
    except Exception:  # the converter's errors share no base class
        return None


def is_readable(latex: str) -> bool:
    """False also where a command is unknown, and so would print as it was typed."""
    tree = mathml(latex)
    return tree is not None and not any(re.match(r"\\[a-zA-Z]", leaf.text or "") for leaf in tree.iter("mi"))


@dataclass(frozen=True)
class Shape:
    """A piece of an equation.

    Attributes:
        text: Of a symbol, word or function name; the mark of an accent; the width of a space, in em; the sides
            to which a matrix sets its columns.
        parts: Rows of shapes. A fraction has its top and bottom, a root its body and degree, scripts and limits their
            base, lower and upper part, and a fenced group its opening, body and closing. A matrix holds lines, and
            each line its cells.
    """

    kind: Literal[
        "symbol", "word", "function", "space", "fraction", "stack", "root", "scripts", "limits", "accent", "fenced",
        "matrix", "line",
    ]  # fmt: skip
    text: str = ""
    parts: tuple[tuple["Shape", ...], ...] = ()


def shapes(latex: str, display: bool) -> tuple[Shape, ...]:
    """An equation as a row of shapes. LaTeX that cannot be read stands as it was typed."""
    tree = mathml(latex, display)
    return (Shape("word", printable(latex)),) if tree is None else _row(tree)


def _row(elements: Element | Sequence[Element]) -> tuple[Shape, ...]:
    children = list(elements)
    if children and children[0].get("form") == "prefix":
        closed = children[-1].get("form") == "postfix"
        parts = (children[:1], children[1 : -1 if closed else None], children[-1:] if closed else [])
        return (Shape("fenced", parts=(_shapes(parts[0][0]), _row(parts[1]), _row(parts[2]))),)
    row: list[Shape] = []
    for shape in (shape for child in children for shape in _shapes(child)):
        if shape.kind == "scripts" and (start := _opening(row, shape.parts[0])) is not None:
            group = Shape("fenced", parts=((row[start],), tuple(row[start + 1 :]), shape.parts[0]))
            row[start:] = [Shape("scripts", parts=((group,), *shape.parts[1:]))]
        else:
            row.append(shape)
    return tuple(row)


def _opening(row: Sequence[Shape], base: Sequence[Shape]) -> int | None:
    """LaTeX puts the power in (a - b)^2 on the closing bracket alone. This is where in the row that bracket opens."""
    if len(base) != 1 or (closing := base[0].text) not in _BRACKETS:
        return None
    depth = 1
    for i in reversed(range(len(row))):
        depth += (row[i].text == closing) - (row[i].text == _BRACKETS[closing])
        if depth == 0:
            return i
    return None


def _shapes(element: Element) -> tuple[Shape, ...]:
    text, tag = element.text or "", element.tag
    if tag in ("mi", "mo", "mn", "mtext"):
        return (_leaf(element),) if text.isprintable() and text or tag == "mtext" else ()
    if tag == "mspace":
        width = re.fullmatch(r"(\d\.?\d*)em", element.get("width", ""))
        return (Shape("space", width[1]),) if width else ()
    if tag == "mtable":
        lines = (Shape("line", parts=tuple(map(_row, line))) for line in element)
        sides = " ".join(cell.get("columnalign", "center") for line in element[:1] for cell in line)
        return (Shape("matrix", sides, (tuple(lines),)),)
    if tag == "msqrt":
        return (Shape("root", parts=(_row(element), ())),)
    if tag not in ("mfrac", "mroot", "msub", "msup", "msubsup", "munder", "mover", "munderover"):
        return () if tag == "mphantom" else _row(element)
    first, second, third = [*map(_shapes, element), (), (), ()][:3]
    if tag == "mfrac":
        return (Shape("stack" if element.get("linethickness") == "0" else "fraction", parts=(first, second)),)
    if tag == "mroot":
        return (Shape("root", parts=(first, second)),)
    if tag == "mover" and len(element) > 1 and element[1].text in _ACCENTS:
        return (Shape("accent", _ACCENTS[element[1].text], (first,)),)
    parts = (first, (), second) if tag in ("msup", "mover") else (first, second, third)
    return (Shape("scripts" if tag.startswith("msu") else "limits", parts=parts),)


def _leaf(element: Element) -> Shape:
    text = "∼" if element.text == "~" and element.tag != "mtext" else element.text or ""  # from \sim
    if element.tag in ("mi", "mo") and len(text) > 1 and text.isalpha():
        return Shape("function", text)
    upright = element.tag in ("mn", "mtext") or element.get("mathvariant") == "normal"
    return Shape("word" if upright or len(text) > 1 or unicodedata.combining(text) else "symbol", text)
