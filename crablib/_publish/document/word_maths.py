"""An equation in Office Math, so that Word edits it as one of its own."""

from collections.abc import Sequence
from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn

from crablib._markup.maths import Shape, shapes

_OPERATORS = "∑∏∫∬∮⋃⋂"
_ENDS_A_TERM = ("+", "−", "=", "<", ">", "≤", "≥", ",")


def element(tag: str, *children: Any, **attributes: object) -> Any:
    """An element of Office XML. Its attributes are in its own namespace."""
    prefix = tag.partition(":")[0]
    made = OxmlElement(tag, {qn(f"{prefix}:{name}"): str(value) for name, value in attributes.items()})
    made.extend(children)
    return made


def text_element(tag: str, text: str) -> Any:
    made = OxmlElement(tag, {qn("xml:space"): "preserve"})
    made.text = text
    return made


def office_math(latex: str, display: bool) -> Any:
    return _holding("m:oMath", shapes(latex, display))


def _holding(tag: str, row: Sequence[Shape]) -> Any:
    holder, rest = element(tag), list(row)
    while rest:
        shape = rest.pop(0)
        base = shape.parts[0] if shape.kind in ("scripts", "limits") else ()
        if len(base) == 1 and base[0].kind == "symbol" and base[0].text in _OPERATORS:
            # In Word a sum holds what is summed.
            end = _end_of_term(rest)
            holder.append(_sum(shape, rest[:end]))
            del rest[:end]
        else:
            holder.append(_shape(shape))
    return holder


def _end_of_term(row: Sequence[Shape]) -> int:
    depth = 0
    for i, shape in enumerate(row):
        depth += (shape.text in ("(", "[", "{")) - (shape.text in (")", "]", "}"))
        is_gap = shape.kind == "space" and float(shape.text) >= 1  # as between two equations on one line
        if depth < 0 or (depth == 0 and (is_gap or shape.text in _ENDS_A_TERM)):
            return i
    return len(row)


def _sum(shape: Shape, term: Sequence[Shape]) -> Any:
    base, lower, upper = shape.parts
    hidden = [element(tag, val=1) for tag, part in (("m:subHide", lower), ("m:supHide", upper)) if not part]
    options = element("m:naryPr", element("m:chr", val=base[0].text), *hidden)
    return element("m:nary", options, _holding("m:sub", lower), _holding("m:sup", upper), _holding("m:e", term))


def _run(text: str, upright: bool) -> Any:
    # LibreOffice drops a space that is not plain text, and takes the star of P* for an operator.
    is_text = text == "*" or text.isspace() or (upright and any(map(str.isalpha, text)))
    style = [element("m:rPr", element("m:nor") if is_text else element("m:sty", val="p"))] * (is_text or upright)
    font = element("w:rPr", element("w:rFonts", ascii="Cambria Math", hAnsi="Cambria Math"))
    return element("m:r", *style, font, text_element("m:t", text))


def _shape(shape: Shape) -> Any:
    first, second, third = (*shape.parts, (), (), ())[:3]
    match shape.kind:
        case "fraction" | "stack":
            bar = element("m:fPr", element("m:type", val="bar" if shape.kind == "fraction" else "noBar"))
            return element("m:f", bar, _holding("m:num", first), _holding("m:den", second))
        case "root":
            options = element("m:radPr", element("m:degHide", val=int(not second)))
            return element("m:rad", options, _holding("m:deg", second), _holding("m:e", first))
        case "scripts":
            tag = "m:sSubSup" if second and third else "m:sSub" if second else "m:sSup"
            scripts = [_holding(name, part) for name, part in (("m:sub", second), ("m:sup", third)) if part]
            return element(tag, _holding("m:e", first), *scripts)
        case "limits" if third:
            base = (Shape("limits", parts=(first, second)),) if second else first
            return element("m:limUpp", _holding("m:e", base), _holding("m:lim", third))
        case "limits":
            return element("m:limLow", _holding("m:e", first), _holding("m:lim", second))
        case "accent":
            return element("m:acc", element("m:accPr", element("m:chr", val=shape.text)), _holding("m:e", first))
        case "fenced":
            opening, closing = ("".join(mark.text for mark in side)[:1] for side in (first, third))
            marks = element("m:dPr", element("m:begChr", val=opening), element("m:endChr", val=closing))
            return element("m:d", marks, _holding("m:e", second))
        case "matrix":
            width = max((len(line.parts) for line in first), default=0)
            lines = ((*line.parts, *[()] * width)[:width] for line in first)
            sides = (element("m:mcPr", element("m:count", val=1), element("m:mcJc", val=s)) for s in shape.text.split())
            options = element("m:mPr", element("m:mcs", *(element("m:mc", side) for side in sides)))
            rows = (element("m:mr", *(_holding("m:e", cell) for cell in line)) for line in lines)
            return element("m:m", *[options] * (len(shape.text.split()) == width > 0), *rows)
        case "space":
            return _run("\u2003" * int(float(shape.text)) or "\u2009", True)
    return _run(shape.text + "\u2009" * (shape.kind == "function"), shape.kind != "symbol")
